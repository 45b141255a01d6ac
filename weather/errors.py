"""The error for data that cannot serve."""


class DataError(ValueError):
    """A bad station file or period. The message names the file, the place and the fix."""
