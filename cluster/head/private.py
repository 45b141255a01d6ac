"""A private Ray head on loopback, run by a keeper process."""

import json
import os
import secrets
import site
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ...runtime.signals import signals_deferred
from ..errors import ClusterError
from ..pool.actor import ONE_THREAD

# Meant for some other cluster, these would make a private one reach out or collide with it.
_FOREIGN_VARIABLES = (
    "RAY_ADDRESS",
    "RAY_AUTH_TOKEN_PATH",
    "RAY_GCS_SERVER_PORT",
    "RAY_JOB_CONFIG_JSON_ENV_VAR",
    "RAY_REDIS_ADDRESS",
)


@dataclass(frozen=True)
class Head:
    """A running private head: where it listens, where it writes, and how to be let in."""

    address: str
    folder: Path
    credentials: dict[str, str] = field(repr=False)


@dataclass(frozen=True)
class StartingHead:
    """A head on its way up, while the caller does something else."""

    keeper: subprocess.Popen[bytes]
    credentials: dict[str, str] = field(repr=False)

    def wait(self) -> Head:
        """Block until the head takes connections. Call it once."""
        assert self.keeper.stdout is not None
        report = json.loads(self.keeper.stdout.readline() or "{}")
        if "address" not in report:
            raise ClusterError(
                f"A local Ray cluster did not start: {report.get('error', 'its process died')}\n"
                "Check the machine's load, its free memory and the space for temporary files, "
                "or run in process with --workers 0."
            )
        return Head(report["address"], Path(report["folder"]), self.credentials)


@contextmanager
def private_head(cores: int | None) -> Iterator[StartingHead]:
    """Start a head with `cores` CPUs (None: all we may use). It is gone when the block ends."""
    # Other users of this machine can reach loopback too.
    credentials = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    program = Path(__file__).with_name("supervisor.py")
    with ExitStack() as stack:
        with signals_deferred():
            keeper = subprocess.Popen(
                [sys.executable, "-P", program, str(os.getpid()), str(cores or 0)],
                env=node_environment() | credentials,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
            )
            stack.callback(_dismiss, keeper)
        yield StartingHead(keeper, credentials)


def _dismiss(keeper: subprocess.Popen[bytes]) -> None:
    with signals_deferred():
        keeper.communicate(b"\n")


def node_environment() -> dict[str, str]:
    """Our environment for a node that we start, in which workers find what we find."""
    inherited = {name: text for name, text in os.environ.items() if name not in _FOREIGN_VARIABLES}
    import_path = [str(path.absolute()) for path in map(Path, sys.path) if path.exists()]
    return {
        "XDG_CACHE_HOME": os.path.expanduser("~/.cache"),  # noqa: PTH111 (Path.home may raise)
        **inherited,
        **ONE_THREAD,
        "PYTHONUSERBASE": site.getuserbase(),
        "PYTHONPATH": os.pathsep.join(import_path),
    }
