"""The program that reports a driver which Ray has ended for the loss of its raylet.

Its arguments are the raylet's socket and a message. Its standard input closes when the driver ends.
It is run by path and imports nothing of evoray, so that it starts at once.
"""

import selectors
import socket
import sys


def watch(path: str, message: str) -> None:
    """Wait for the driver's end, and print the message if the raylet went first."""
    with socket.socket(socket.AF_UNIX) as raylet, selectors.DefaultSelector() as selector:
        if raylet.connect_ex(path):
            return
        selector.register(sys.stdin, selectors.EVENT_READ)
        selector.register(raylet, selectors.EVENT_READ)
        # Neither sends anything, and their ends are listed in the order in which they came.
        if selector.select()[0][0].fileobj is raylet:
            sys.stdin.read()
            print(message, file=sys.stderr)


if __name__ == "__main__":
    watch(*sys.argv[1:])
