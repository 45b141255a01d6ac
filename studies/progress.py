"""How long work tells its caller where it stands."""

COMPILING = "Compiling the kernel and operators for this machine. This happens once."


class Progress:
    """Hears of a run's or a sweep's progress. This one keeps it to itself: subclass it."""

    def note(self, text: str) -> None:
        """Something that the user should know, as a sentence."""

    def advance(self, done: int, total: int, unit: str, detail: str) -> None:
        """`done` of `total` generations or runs, as `unit` says, are finished."""
