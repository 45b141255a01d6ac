"""Machines made of Linux namespaces, on a switch with no route out.

Each has its own network, host name, processes and disk, which it sees as /srv. All of a machine
ends with its first process, which ends with the test's.
"""

import contextlib
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from tests.cluster.processes import descendants, survivors
from tests.cluster.waiting import PATIENCE_SECONDS, wait_until

DISK = Path("/srv")
ADDRESSES = {"head": "10.77.0.1", "second": "10.77.0.2", "third": "10.77.0.3"}

_UNSHARE = ["unshare", "--net", "--mount", "--uts", "--pid", "--fork", "--mount-proc"]
_FIRST_PROCESS = """
import signal, sys
signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # orphans leave no zombies
print(flush=True)
sys.stdin.read()
"""


def obstacle():
    """Why machines cannot be made here, or None."""
    for tool in ("unshare", "nsenter", "ip", "mount", "hostname"):
        if shutil.which(tool) is None:
            return f"needs {tool}"
    if not DISK.is_dir() or any(Path(p).is_relative_to(DISK) for p in (__file__, sys.prefix)):
        return f"needs {DISK} to mount over"
    trial = [*_UNSHARE, "ip", "link", "add", "switch", "type", "bridge"]
    if subprocess.run(trial, capture_output=True).returncode != 0:
        return "needs permission to make namespaces and bridges"
    return None


@dataclass(frozen=True)
class Machine:
    """`disk` is where the test finds what the machine has under /srv."""

    name: str
    disk: Path
    holder: subprocess.Popen
    pid: int

    def run(self, *command, **variables):
        """Run a command to its end. A variable that is None is unset."""
        timeout = 2 * PATIENCE_SECONDS
        return subprocess.run(
            **self._inside(command, variables), capture_output=True, text=True, timeout=timeout
        )

    def start(self, *command, **variables):
        """Leave a command running, with its output in the disk's `console`."""
        with (self.disk / "console").open("ab") as console:
            return subprocess.Popen(
                **self._inside(command, variables), stdout=console, stderr=console
            )

    def must(self, *command):
        done = self.run(*command)
        assert done.returncode == 0, done.stderr

    def processes(self):
        """Whatever runs on the machine, whoever started it."""
        own, found = Path(f"/proc/{self.pid}/ns/pid").readlink(), []
        for each in descendants(os.getpid()):
            with contextlib.suppress(OSError):
                if Path(f"/proc/{each.pid}/ns/pid").readlink() == own:
                    found.append(each)
        return found

    def cut_off(self):
        """Pull the cable. The machine runs on."""
        self.must("ip", "link", "set", "eth0", "down")

    def power_off(self):
        if self.holder.poll() is None:
            running = self.processes()
            self.holder.stdin.close()
            self.holder.wait()
            wait_until(lambda: not survivors(running), f"{self.name} to go down")

    def _inside(self, command, variables):
        enter = ["nsenter", f"--target={self.pid}", "--net", "--mount", "--uts", "--pid"]
        kept = {name: text for name, text in os.environ.items() if not name.startswith("RAY_")}
        environment = kept | {
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
            "HOME": str(DISK / "home"),
            "TMPDIR": str(DISK / "tmp"),
            **variables,
        }
        return {
            "args": [*enter, "env", f"--chdir={DISK if self.disk else '/'}", *map(str, command)],
            "env": {name: text for name, text in environment.items() if text is not None},
            "stdin": subprocess.DEVNULL,
        }


class Network:
    """Use it as a context manager. The machines' disks lie in `folder`, and outlast them."""

    def __init__(self, folder):
        self._folder, self._stack, self._cables = folder, contextlib.ExitStack(), 0

    def __enter__(self):
        self._switch = self._namespaces("switch", None)
        self._switch.must("ip", "link", "add", "switch", "up", "type", "bridge")
        hosts = [f"{ip} {name}\n" for name, ip in {"localhost": "127.0.0.1", **ADDRESSES}.items()]
        (self._folder / "hosts").write_text("".join(hosts))
        (self._folder / "resolv.conf").write_text("nameserver 127.0.0.1\n")
        return self

    def __exit__(self, *_):
        self._stack.close()

    def boot(self, name):
        """One of the machines in `ADDRESSES`."""
        machine = self._namespaces(name, self._folder / name)
        for folder in ("home", "tmp"):
            (machine.disk / folder).mkdir(parents=True, exist_ok=True)
        self._cables += 1
        port = f"port{self._cables}"
        cable = ["type", "veth", "peer", "name", "eth0", "netns", str(machine.pid)]
        switch = ["nsenter", f"--target={self._switch.pid}", "--net"]
        subprocess.run(
            [*switch, "ip", "link", "add", port, "master", "switch", "up", *cable], check=True
        )
        for file in ("hosts", "resolv.conf"):
            machine.must("mount", "--bind", self._folder / file, f"/etc/{file}")
        machine.must("mount", "--bind", machine.disk, DISK)
        machine.must("hostname", name)
        # One hardware address a name, or a machine that boots again would be sought at the old one.
        hardware = f"02:00:00:00:00:0{ADDRESSES[name][-1]}"
        machine.must("ip", "link", "set", "eth0", "address", hardware, "up")
        machine.must("ip", "address", "add", f"{ADDRESSES[name]}/24", "dev", "eth0")
        machine.must("ip", "link", "set", "lo", "up")
        return machine

    def _namespaces(self, name, disk):
        command = [*_UNSHARE, "--kill-child", sys.executable, "-I", "-c", _FIRST_PROCESS]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = self._stack.enter_context(subprocess.Popen(command, **pipes))
        assert holder.stdout.readline()
        (first,) = descendants(holder.pid)
        machine = Machine(name, disk, holder, first.pid)
        self._stack.callback(machine.power_off)
        return machine
