"""Holding runs to their time limit, and telling the user of those that seem to hang."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from ...cluster.pool.monitor import Monitor
from ...runtime.progress import Progress, SlowRun
from ...runtime.wording import duration

# A run is slow once it has taken this many times as long as its peers, and this many seconds.
SLOW_FACTOR = 5
SLOW_SECONDS = 10.0

# When to name a trial run, and a full run none of whose peers has finished.
LONG_JOB_SECONDS = 30.0
LONG_RUN_SECONDS = 300.0


class JobMonitor(Monitor):
    """Names each job that takes long, once. Jobs end after `run_seconds` or `seconds`."""

    def __init__(
        self,
        progress: Progress,
        run_seconds: float | None,
        name: Callable[[Any], str],
        seconds: float | None = None,
    ) -> None:
        if run_seconds is None or (seconds is not None and seconds < run_seconds):
            super().__init__(seconds)
        else:
            super().__init__(run_seconds, "If it needs longer, raise the study's run_seconds.")
        self._progress, self._name = progress, name
        self._named: set[Hashable] = set()
        self._printed = b""

    def running(self, tasks: Sequence[tuple[Any, float]]) -> None:
        for key, seconds in tasks:
            if seconds >= LONG_JOB_SECONDS:
                self._name_once(self._name(key), key, seconds)

    def printed(self, key: Any, output: bytes) -> None:
        self._printed = output

    def take_printed(self) -> bytes:
        """What the job printed whose result was just yielded."""
        printed, self._printed = self._printed, b""
        return printed

    def _name_once(self, subject: Hashable, key: Any, seconds: float) -> None:
        if subject not in self._named:
            self._named.add(subject)
            advice = "" if self.limit else " To end runs that hang, give the study run_seconds."
            self._progress.note(
                f"{self._name(key)} has been running for {duration(seconds)}.{advice}"
            )


class RunMonitor(JobMonitor):
    """Compares runs with their peers of the same variant. A key is a folder, a spec and more."""

    def __init__(self, progress: Progress, run_seconds: float | None) -> None:
        super().__init__(progress, run_seconds, name=lambda key: key[0])
        self._slow: list[SlowRun] = []

    def group(self, key: Any) -> Hashable:
        return key[1].variant

    def running(self, tasks: Sequence[tuple[Any, float]]) -> None:
        slow = []
        for key, seconds in (task for task in tasks if task[1] >= SLOW_SECONDS):
            usual = self.usual_seconds(group := self.group(key))
            if usual is None and seconds >= LONG_RUN_SECONDS:
                self._name_once(group, key, seconds)
            elif usual is not None and seconds >= SLOW_FACTOR * usual:
                slow.append(SlowRun(key[0], seconds, usual))
        if (slow := sorted(slow, key=lambda run: run.folder)) != self._slow:
            self._slow = slow
            self._progress.slow_runs(slow)
