"""The conformance suite: what any model, built in or plugged in, must do."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from ...results.run import model_label
from ...runtime.errors import DataError
from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ...runtime.tracebacks import error_message
from ..runs.evolution import engine_notes
from ..runs.single_run import check_workers
from ..runs.spec import PeriodLike
from . import check_model, check_search
from .check_subject import CheckFailed, CheckSkipped, Subject, fixed_global_random
from .registry import Model, find_model

# After one of these fails, the later ones would only fail for the same reason.
_PREREQUISITES = ("grammar", "small run", "repeat", "global random state")
_WORKER = "Ray worker"


@dataclass(frozen=True)
class Finding:
    """The result of one check. `detail` says why it failed or was skipped."""

    check: str
    status: Literal["ok", "failed", "skipped"]
    detail: str = ""


@dataclass(frozen=True)
class Conformance:
    """The findings of the checks that apply to a model. As text, it has a line for each."""

    model: str
    findings: tuple[Finding, ...]
    label: str = ""  # the model with its preset

    @property
    def passed(self) -> bool:
        """Whether no check failed."""
        return all(finding.status != "failed" for finding in self.findings)

    def __str__(self) -> str:
        lines = []
        for each in self.findings:
            if each.status == "failed":
                lines += [f"FAILED   {each.check}", textwrap.indent(each.detail, " " * 9)]
            else:
                reason = f" ({each.detail})" if each.detail else ""
                lines.append(f"{each.status:9}{each.check}{reason}")
        return "\n".join(lines)


def check(
    model: str,
    data: Any = None,
    *,
    train: PeriodLike = None,
    test: PeriodLike = None,
    preset: str | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress | None = None,
) -> Conformance:
    """Try a model in small runs: its grammar, determinism, files, look-ahead, and a Ray worker.

    The arguments are those of `run`. Without `data`, a model that needs some gets a synthetic
    station or table. `workers=0` skips the trial on a worker. Bad input raises `InputError` or
    `DataError`; whatever else the model raises in a check is a finding.
    """
    check_workers(workers, address)
    progress, found = progress or Progress(), find_model(model)
    findings: list[Finding] = []
    with stop_on_signals() as check_signals, engine_notes(progress):
        subject = Subject.of(found, data, train, test, preset, settings or {}, progress)
        checks = _checks(found, address)
        for name, function in checks.items():
            broken = [
                f.check for f in findings if f.status == "failed" and f.check in _PREREQUISITES
            ]
            if broken:
                findings.append(Finding(name, "skipped", f"{broken[0]} failed"))
            elif name == _WORKER and workers == 0 and address is None:
                findings.append(Finding(name, "skipped", "no workers"))
            else:
                findings.append(_finding(name, function, subject))
            check_signals()
            progress.advance(len(findings), len(checks), "check", name)
    label = model_label(found.name, subject.spec.preset, subject.spec.values)
    return Conformance(found.name, tuple(findings), label)


def _checks(model: Model, address: str | None) -> dict[str, Callable[[Subject], None]]:
    evolved, forecasts = model.evolved, model.forecasts
    checks = [
        ("grammar", check_search.grammar, evolved),
        ("small run", check_search.small_run, True),
        ("repeat", check_search.repeat, True),
        ("global random state", check_search.global_random, True),
        ("order of evaluation", check_search.order, evolved),
        ("shards", check_search.shards, evolved),
        ("resume", check_search.resume, evolved),
        ("save and load", check_model.save_and_load, True),
        ("no look-ahead in the model", check_model.model_ignores_the_test, forecasts),
        ("no look-ahead in forecasts", check_model.forecasts_ignore_the_future, forecasts),
        (_WORKER, partial(check_search.worker, address=address), True),
    ]
    return {name: function for name, function, applies in checks if applies}


def _finding(name: str, function: Callable[[Subject], None], subject: Subject) -> Finding:
    try:
        with fixed_global_random():
            function(subject)
    except CheckFailed as failure:
        return Finding(name, "failed", str(failure))
    except CheckSkipped as reason:
        return Finding(name, "skipped", str(reason))
    except Exception as error:
        if isinstance(error, DataError) and name == "small run":
            raise
        return Finding(name, "failed", error_message(error))
    return Finding(name, "ok")
