"""The errors that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class EvorayError(Exception):
    """A failure that is no bug. Its message names the place and the fix, so needs no traceback.

    Messages name options through `options.option`, which spells them as the caller would.
    """


class InputError(EvorayError, ValueError):
    """Bad settings, files or problem definitions. The message names the place and the fix."""


class DataError(EvorayError, ValueError):
    """A bad data file or period. The message names the file, the place and the fix."""


class ClusterError(EvorayError, RuntimeError):
    """The cluster could not do the work. The message says what to do."""


class ModelError(EvorayError, RuntimeError):
    """A model gave no usable result: it was not finite, or its code called `sys.exit()`."""


class FetchError(EvorayError):
    """A station's download failed, or was incomplete or wrong. Any earlier copy is unchanged."""


def newer_format_error(path: object) -> InputError:
    """The error for a file whose format version is above ours."""
    return InputError(f"{path} was written by a later evoray. Upgrade evoray to open it.")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence to follow an unknown name: the nearest known one, or else all of them."""
    names = sorted(known)
    near = get_close_matches(name.lower(), names, n=1)
    return f" Did you mean {near[0]!r}?" if near else f" Choose from: {', '.join(names)}."
