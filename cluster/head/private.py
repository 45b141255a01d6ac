"""A private Ray head on loopback, run by the supervisor program in a child process."""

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

from ...runtime.errors import ClusterError
from ...runtime.options import option
from ...runtime.signals import signals_deferred
from ..pool.actor import ONE_THREAD

SUPERVISOR = (sys.executable, "-P", str(Path(__file__).with_name("supervisor.py")))

# These describe another cluster. A private head that inherited them would contact or disturb it.
_FOREIGN_VARIABLES = (
    "RAY_ADDRESS",
    "RAY_AUTH_TOKEN_PATH",
    "RAY_GCS_SERVER_PORT",
    "RAY_JOB_CONFIG_JSON_ENV_VAR",
    "RAY_REDIS_ADDRESS",
)


@dataclass(frozen=True)
class PrivateHead:
    """A head that may still be starting. `credentials` are the variables that a driver needs."""

    supervisor: subprocess.Popen[bytes]
    credentials: dict[str, str] = field(repr=False)

    def wait_for_address(self) -> str:
        """Block until the head takes connections. Call it once."""
        assert self.supervisor.stdout is not None
        report = json.loads(self.supervisor.stdout.readline() or "{}")
        if "address" not in report:
            raise ClusterError(
                f"A local Ray cluster did not start: {report.get('error', 'its process died')}\n"
                "Check the machine's load, its free memory and the space for temporary files, "
                f"or run in process with {option('workers', 0)}."
            )
        return report["address"]


@contextmanager
def private_head(cores: int | None) -> Iterator[PrivateHead]:
    """Start a head with `cores` CPUs (None: all we may use). It is gone when the block ends."""
    # Other users of this machine can reach loopback too.
    credentials = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    with ExitStack() as stack:
        with signals_deferred():
            supervisor = subprocess.Popen(
                [*SUPERVISOR, "private", str(os.getpid()), str(cores or 0)],
                env=node_environment() | credentials,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
            )
            stack.callback(_stop, supervisor)
        yield PrivateHead(supervisor, credentials)


def _stop(supervisor: subprocess.Popen[bytes]) -> None:
    with signals_deferred():
        supervisor.communicate(b"\n")


def node_environment() -> dict[str, str]:
    """The environment for a node that we start. Its workers can import whatever we can."""
    inherited = {name: text for name, text in os.environ.items() if name not in _FOREIGN_VARIABLES}
    import_path = [str(path.absolute()) for path in map(Path, sys.path) if path.exists()]
    home = os.path.expanduser("~")  # noqa: PTH111 (Path.home may raise)
    return {
        # A head gets another HOME, and must still find these.
        "XDG_CACHE_HOME": f"{home}/.cache",
        "AWS_CONFIG_FILE": f"{home}/.aws/config",
        "AWS_SHARED_CREDENTIALS_FILE": f"{home}/.aws/credentials",
        **inherited,
        **ONE_THREAD,
        "PYTHONUSERBASE": site.getuserbase(),
        "PYTHONPATH": os.pathsep.join(import_path),
    }
