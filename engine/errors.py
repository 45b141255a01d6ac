"""The error that a user can mend."""


class InputError(ValueError):
    """Bad settings, files or problem definitions. The message names the place and the fix."""
