"""The error that a user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad settings, files or problem definitions. The message names the place and the fix."""


def later_format(path: object) -> InputError:
    """The error for a file whose format version is above ours."""
    return InputError(f"{path} was written by a later evoray. Upgrade evoray to open it.")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence to follow an unknown name: the nearest known one, or else all of them."""
    names = sorted(known)
    near = get_close_matches(name.lower(), names, n=1)
    return f" Did you mean {near[0]!r}?" if near else f" Choose from: {', '.join(names)}."
