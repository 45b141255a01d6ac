"""The program that reports a driver which Ray has ended for the loss of its raylet.

Its arguments are the raylet's socket and a message. Its standard input closes when the driver ends.
If the raylet went first, it runs the last command that the driver sent, as a line of JSON, and
prints the message. It is run by path and imports nothing of evoray, so that it starts at once.
"""

import json
import os
import selectors
import socket
import subprocess
import sys


def watch(path: str, message: str) -> None:
    """Wait for the driver's end."""
    received, raylet_lost = b"[]\n", False
    with socket.socket(socket.AF_UNIX) as raylet, selectors.DefaultSelector() as selector:
        if raylet.connect_ex(path):
            return
        selector.register(sys.stdin, selectors.EVENT_READ)
        selector.register(raylet, selectors.EVENT_READ)
        while True:
            # Events come in the order in which they happened.
            if selector.select()[0][0].fileobj is raylet:
                raylet_lost = True
                selector.unregister(raylet)
            elif block := os.read(sys.stdin.fileno(), 1 << 16):
                received += block
            else:
                break
    if raylet_lost:
        if command := json.loads(received.splitlines()[-1]):
            subprocess.run(command, check=False)
        print(message, file=sys.stderr)


if __name__ == "__main__":
    watch(*sys.argv[1:])
