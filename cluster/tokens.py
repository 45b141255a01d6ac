"""A cluster's token, found where Ray looks for it. No message ever quotes it."""

import os
from pathlib import Path

from ..runtime.errors import ClusterError, InputError


def find_token() -> str | None:
    """The token that this process would send. None if it has none, or tokens are turned off."""
    if os.environ.get("RAY_AUTH_MODE", "").lower() == "disabled":
        return None
    token = os.environ.get("RAY_AUTH_TOKEN", "").strip() or _stored_token()
    if not (token.isascii() and token.isprintable()):
        raise InputError("The token must be one line of plain ASCII. Copy it again.")
    return token or None


def token_error(address: str) -> ClusterError:
    """The error for a cluster that rejects this process's token, or its lack of one."""
    return ClusterError(
        f"The token for the Ray cluster at {address} is missing or was refused. Set "
        "RAY_AUTH_MODE=token and RAY_AUTH_TOKEN to the cluster's token, or "
        "RAY_AUTH_MODE=disabled if the cluster has none."
    )


def _stored_token() -> str:
    named = os.environ.get("RAY_AUTH_TOKEN_PATH")
    path = Path(named or os.path.expanduser("~/.ray/auth_token"))  # noqa: PTH111 (never raises)
    try:
        return path.read_text(errors="replace").strip()
    except OSError as error:
        if named:
            raise InputError(
                f"Cannot read the file that RAY_AUTH_TOKEN_PATH names: {error.strerror}."
            ) from None
        return ""
