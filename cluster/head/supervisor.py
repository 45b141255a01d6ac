"""The program that runs Ray's processes and cleans up after them.

As `node OPTION...` it runs `ray start` until it gets a signal, and then exits with status 0.

As `private PARENT CORES` it runs a head for as long as its parent wants it. It runs in a session of
its own, where a terminal's signals do not reach, and outlives its parent just long enough to clean
up, even after a SIGKILL. It writes one line of JSON, with `address` or `error`. It ends when its
standard input receives anything or is closed.

It is run by path and imports nothing of evoray, so that it starts at once.
"""

import contextlib
import ctypes
import json
import os
import select
import signal
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

OBJECT_STORE_BYTES = 512 << 20

# Larger messages go through the object store, which triples the cost of a call.
INLINE_MESSAGE_BYTES = 2 << 20

# A Unix socket's path holds 103 bytes on macOS, and Ray adds up to 79 to this folder's.
LONGEST_TEMP_ROOT = 24
SHORT_ROOTS = ("/tmp", "/var/tmp", "/dev/shm")

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)
STOP_SECONDS = 5  # Docker kills a container after 10
DRAIN_VARIABLE = "RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S"

PR_SET_PDEATHSIG, PR_SET_CHILD_SUBREAPER = 1, 36

LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # on Linux too


def private_home(folder: Path) -> dict[str, str]:
    """Make `folder` a HOME in which Ray contacts no outside host. Return the variables to set."""
    # Without this file in its HOME, a head calls the metadata addresses of three clouds.
    bootstrap, content = folder / "ray_bootstrap_config.yaml", "provider: {type: local}\n"
    if not bootstrap.is_file() or bootstrap.read_text() != content:  # a head may be reading it
        bootstrap.write_text(content)
    return {
        "HOME": str(folder),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "",  # or some heads report that statistics are off
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    }


def supervise_node(options: list[str]) -> int:
    """Run `ray start` until it fails or we are told to stop. Return the status to exit with."""
    signals = _signal_pipe(*STOP_SIGNALS, signal.SIGCHLD)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)  # `run_node` held them back for us
    _prctl(PR_SET_CHILD_SUBREAPER, 1)
    with contextlib.ExitStack() as stack:
        try:
            # Ray's dashboard makes sockets in TMPDIR itself, through `multiprocessing`.
            os.environ["TMPDIR"] = root = stack.enter_context(_short_path(tempfile.gettempdir()))
            if chosen := os.environ.get("RAY_TMPDIR"):
                Path(chosen).mkdir(parents=True, exist_ok=True)
                root = stack.enter_context(_short_path(str(Path(chosen).absolute())))
        except OSError as error:
            print(f"Error: {error}. Set TMPDIR to a writable folder.", file=sys.stderr)
            return 1
        # Left to itself, a worker would use the head's path, which its machine may lack.
        options = [*options, f"--temp-dir={root}/ray"]
        node = subprocess.Popen(
            [sys.executable, "-P", "-m", "ray.scripts.scripts", "start", "--block", *options],
            start_new_session=True,
            preexec_fn=lambda: _prctl(PR_SET_PDEATHSIG, signal.SIGKILL),
        )
        stack.callback(_kill_group, node.pid)
        while os.read(signals, 1)[0] == signal.SIGCHLD:
            if _has_ended(node.pid):
                # A service manager signals all our processes, and may reach Ray's first.
                if _stop_arrives(signals):
                    return 0
                logs = Path(root, "ray").resolve()
                print(f"Error: Ray has stopped. Its logs are under {logs}.", file=sys.stderr)
                return 1
        with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
            node.terminate()
            node.wait(STOP_SECONDS + float(os.environ[DRAIN_VARIABLE]))
    return 0


def _has_ended(child: int) -> bool:
    """Collect the children that have ended, orphans included. Return whether `child` is one."""
    while ended := os.waitpid(-1, os.WNOHANG)[0]:
        if ended == child:
            return True
    return False


def _stop_arrives(signals: int) -> bool:
    while select.select([signals], [], [], 1)[0]:
        if os.read(signals, 1)[0] in STOP_SIGNALS:
            return True
    return False


def supervise_private(parent: int, cores: int | None) -> None:
    """Run a head in a private folder until told to stop, then remove the head and the folder."""
    wakeup_read = _signal_pipe(*STOP_SIGNALS, signal.SIGHUP)
    _prctl(PR_SET_CHILD_SUBREAPER, 1)  # adopt the head's orphans, to wait for the last of them
    with tempfile.TemporaryDirectory(prefix="evoray-") as name, _short_path(name) as folder:
        alive_read, alive_write = os.pipe()
        head = os.fork()
        if head == 0:
            os.close(alive_write)
            _run_head(Path(folder), cores, alive_read)
        os.setpgid(head, head)
        try:
            # Only the head writes here. With our copy closed, the parent sees it if the head dies.
            os.close(sys.stdout.fileno())
            # The parent's own forks may hold our input open after it has died.
            while os.getppid() == parent:
                if select.select([sys.stdin, wakeup_read], [], [], 0.5)[0]:
                    break
        finally:
            # Nothing in a private cluster is worth the seconds that an orderly shutdown takes.
            # Kill it first: once its bootstrap file is gone, a head would call cloud addresses.
            _kill_group(head)


def _signal_pipe(*numbers: int) -> int:
    """A pipe that receives these signals' numbers, which then have no other effect."""
    read, write = os.pipe()
    os.set_blocking(write, False)
    signal.set_wakeup_fd(write)
    for number in numbers:
        signal.signal(number, lambda *_: None)
    return read


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, value, 0, 0, 0)


@contextlib.contextmanager
def _short_path(folder: str) -> Iterator[str]:
    """A path to `folder` that leaves room for the names of Ray's sockets."""
    root = next((each for each in SHORT_ROOTS if os.access(each, os.W_OK)), None)
    if root is None or len(os.fsencode(folder)) <= LONGEST_TEMP_ROOT:
        yield folder
        return
    # Only a link lies there: logs and spilled objects belong where the user has made room.
    with tempfile.TemporaryDirectory(prefix="evoray-", dir=root) as name:
        (link := Path(name, "t")).symlink_to(folder)
        yield str(link)


def _kill_group(group: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)
    with contextlib.suppress(ChildProcessError):
        while True:
            os.waitpid(-group, 0)


def _run_head(folder: Path, cores: int | None, alive_read: int) -> NoReturn:
    os.setpgid(0, 0)
    try:
        signal.set_wakeup_fd(-1)
        with os.fdopen(os.dup(sys.stdout.fileno()), "w") as report:
            devnull = os.open(os.devnull, os.O_RDWR)
            for stream in (sys.stdin, sys.stdout, sys.stderr):
                os.dup2(devnull, stream.fileno())
            try:
                outcome = {"address": _start_ray(folder, cores)}
            except Exception as error:
                outcome = {"error": "".join(traceback.format_exception_only(error)).strip()}
            print(json.dumps(outcome), file=report)
        os.read(alive_read, 1)  # returns when the supervisor dies
    finally:
        os.killpg(0, signal.SIGKILL)
        os._exit(1)


def _start_ray(folder: Path, cores: int | None) -> str:
    os.environ.update(private_home(folder) | LOOPBACK_ONLY)
    import ray

    context = ray.init(
        address="local",
        num_cpus=cores or usable_cores(),
        num_gpus=0,
        object_store_memory=OBJECT_STORE_BYTES,
        include_dashboard=False,
        log_to_driver=False,
        _temp_dir=str(folder / "ray"),  # Ray opens this one to all users; ours stays closed
        _system_config={
            "max_direct_call_object_size": INLINE_MESSAGE_BYTES,
            "enable_metrics_collection": False,
            "process_group_cleanup_enabled": False,  # or each worker leaves the head's group
        },
    )
    return context["gcs_address"]  # pyright: ignore[reportIndexIssue, reportReturnType]


def usable_cores() -> int:
    """The cores that this process may use."""
    from ray._private.utils import get_num_cpus

    # Ray knows a container's quota, but not the affinity that taskset or Slurm has set.
    cores = int(get_num_cpus())
    if sys.platform == "linux":
        cores = min(cores, len(os.sched_getaffinity(0)))
    return max(cores, 1)


if __name__ == "__main__":
    if sys.argv[1] == "node":
        sys.exit(supervise_node(sys.argv[2:]))
    supervise_private(parent=int(sys.argv[2]), cores=int(sys.argv[3]) or None)
