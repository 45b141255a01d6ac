"""The failure of a download."""

from ...runtime.errors import EvorayError


class FetchError(EvorayError):
    """A station did not arrive whole and right. Any earlier copy is as it was."""
