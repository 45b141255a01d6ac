"""What the caller of a stream asks of its tasks, and hears of them."""

from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from typing import Any

REPORT_SECONDS = 2.0
_RECENT = 15


class Monitor:
    """Learns how long tasks take. Subclass it to hear of them too. Each method takes a task's key.

    A task is stopped after `limit` seconds, with an error that ends in `advice`.
    """

    tasks = 0  # how many there are, if the caller knows: an autoscaler is asked for as many CPUs

    def __init__(self, limit: float | None = None, advice: str = "") -> None:
        self.limit, self.advice = limit, advice
        self._recent: dict[Hashable, deque[float]] = defaultdict(lambda: deque(maxlen=_RECENT))

    def group(self, key: Any) -> Hashable:
        """What tasks share if they should take about equally long."""
        return None

    def running(self, tasks: Sequence[tuple[Any, float]]) -> None:
        """Called every `REPORT_SECONDS` with the key and seconds of each long task under way."""

    def printed(self, key: Any, output: bytes) -> None:
        """Called just before the result of a task that printed something is yielded."""

    def record(self, group: Hashable, seconds: float) -> None:
        """Count the time of a task that succeeded."""
        self._recent[group].append(seconds)

    def usual_seconds(self, group: Hashable) -> float | None:
        """The median time of the group's latest successes, if it has any."""
        recent = self._recent.get(group)
        return sorted(recent)[len(recent) // 2] if recent else None
