"""The failure of a download."""


class FetchError(Exception):
    """A station did not arrive whole and right. Any earlier copy is as it was."""
