"""The program that runs a private Ray head for as long as its parent wants it.

It runs in a session of its own, where a terminal's signals do not reach, and outlives its parent
just long enough to clean up, even after a SIGKILL. It writes one line of JSON, with `address` or
`error`. It ends when its standard input receives anything or is closed.

It is run by path and imports nothing of evoray, so that it starts at once.
"""

import contextlib
import ctypes
import json
import os
import select
import signal
import sys
import tempfile
import traceback
from pathlib import Path
from typing import NoReturn

OBJECT_STORE_BYTES = 512 << 20

# Larger messages go through the object store, which triples the cost of a call.
INLINE_MESSAGE_BYTES = 2 << 20

# A Unix socket's path holds 103 bytes on macOS. Our folder adds 20 to this root, and Ray 64.
LONGEST_TEMP_ROOT = 19

PR_SET_CHILD_SUBREAPER = 36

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


def supervise(parent: int, cores: int | None) -> None:
    """Run a head in a private folder until told to stop, then remove the head and the folder."""
    wakeup_read, wakeup_write = os.pipe()
    os.set_blocking(wakeup_write, False)
    signal.set_wakeup_fd(wakeup_write)
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    if sys.platform == "linux":
        # Adopt the head's orphans, so that we can wait for the last of them.
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)

    short_enough = len(os.fsencode(tempfile.gettempdir())) <= LONGEST_TEMP_ROOT
    with tempfile.TemporaryDirectory(
        prefix="evoray-", dir=None if short_enough else "/tmp"
    ) as folder:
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
            # Kill it first: once its bootstrap file is gone, a head would call cloud addresses.
            _kill_group(head)


def _kill_group(group: int) -> None:
    # Nothing in a private cluster is worth the seconds that an orderly shutdown takes.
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
    supervise(parent=int(sys.argv[1]), cores=int(sys.argv[2]) or None)
