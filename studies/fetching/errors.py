"""The failure of a download."""

from ...runtime.errors import EvorayError


class FetchError(EvorayError):
    """A station's download failed, or was incomplete or wrong. Any earlier copy is unchanged."""
