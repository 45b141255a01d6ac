"""The conformance suite: what any model, built in or plugged in, must do."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from ...engine.objectives import stop_at
from ...engine.streams import seeded_random
from ...operators.settings import chosen
from ...results.run import model_label
from ...runtime.errors import DataError
from ...runtime.exits import exit_as_error
from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ...runtime.tracebacks import error_message
from ...weather import Station, synthetic_station
from ..runs.evolution import engine_notes
from ..runs.single_run import check_workers
from ..runs.smoke import FEW_PATHS, shrink
from ..runs.spec import PeriodLike, RunSpec, make_spec
from ..tasks.preparation import prepare, read_data
from . import check_model, check_search, check_series, check_strategy
from .check_search import CheckFailed, CheckSkipped, Subject
from .own_functions import with_own_functions
from .registry import find_model

# After one of these fails, the later ones would only fail for the same reason.
_PREREQUISITES = ("grammar", "small run", "repeat", "global random state", "strategy")
_SMALL = {"population": 40, "generations": 4, "members": 2, "islands": 2, "migration_interval": 2}
_TABLE_ROWS = 300

Check = Callable[[Subject], None]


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
    model: str | type,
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
    progress = progress or Progress()
    found, changes = with_own_functions(find_model(model), settings or {})
    findings, blocker = [], None
    with stop_on_signals() as check_signals, engine_notes(progress), found.running():
        if found.forecasts:
            data = read_data(found, synthetic_station(1) if data is None else data, progress)
            assert isinstance(data, Station)
            test = test or data.span.last.year - 1
        limits = {name: most for name, most in (_SMALL | FEW_PATHS).items() if name not in changes}
        spec = shrink(make_spec(found, preset, changes, 1, train, test), limits, max_seconds=None)
        if found.evolved and stop_at(spec.settings) is not None:
            spec = shrink(spec, {}, stop_at=None)
        with seeded_random(np.random.default_rng(0)):
            if found.is_series and data is None:
                spec, data = check_series.invented(spec)
            elif found.predicts_rows and data is None:
                spec, data = _invent_table_if_needed(spec)
            if not found.forecasts:
                data = read_data(found, data, progress)
            subject = Subject(spec, data, prepare(spec, data))
        checks = _checks(
            spec, partial(check_search.worker, workers=workers, address=address, progress=progress)
        )
        for name, function in checks.items():
            if blocker:
                findings.append(Finding(name, "skipped", f"{blocker} failed"))
            else:
                findings.append(_finding(name, function, subject))
            if name in _PREREQUISITES and findings[-1].status == "failed":
                blocker = name
            check_signals()
            progress.advance(len(findings), len(checks), "check", name)
    label = model_label(found.name, spec.preset, spec.values)
    return Conformance(found.name, tuple(findings), label)


def _invent_table_if_needed(spec: RunSpec) -> tuple[RunSpec, dict[str, Any] | None]:
    settings = spec.settings
    if spec.model.kind.make_table(settings) is not None:
        return spec, None
    target = settings.target or spec.model.kind.target or "y"
    inputs = settings.inputs or ["x1", "x2", "x3"]
    names = [name.strip() for name in inputs.split(",")] if isinstance(inputs, str) else inputs
    values = np.random.default_rng(0).uniform(0.5, 2, (len(names), _TABLE_ROWS))
    table = {**dict(zip(names, values, strict=True)), target: values[0] * values[-1] + values[0]}
    if spec.model.predicts_classes:
        table[target] = np.digitize(table[target], [2, 3])
    return spec.changed("target", target), table


def _checks(spec: RunSpec, on_worker: Check) -> dict[str, Check]:
    evolved, forecasts = spec.model.evolved, spec.model.forecasts or spec.model.is_series
    of_model = check_series if spec.model.is_series else check_model
    by_case = evolved and chosen(spec.settings, "selection") not in (None, "tournament")
    checks = [
        ("grammar", check_search.grammar, evolved),
        ("small run", check_search.small_run, True),
        ("repeat", check_search.repeat, True),
        ("global random state", check_search.global_random, True),
        ("strategy", check_strategy.strategy, check_strategy.has_strategy(spec)),
        ("errors by case", check_strategy.errors_by_case, by_case),
        ("order of evaluation", check_search.order, evolved),
        ("shards", check_search.shards, evolved),
        ("resume", check_search.resume, evolved),
        ("save and load", of_model.save_and_load, True),
        ("no look-ahead in the model", of_model.model_ignores_the_test, forecasts),
        ("no look-ahead in forecasts", of_model.forecasts_ignore_the_future, forecasts),
        ("Ray worker", on_worker, True),
    ]
    return {name: function for name, function, applies in checks if applies}


def _finding(name: str, function: Check, subject: Subject) -> Finding:
    try:
        # With the global generators seeded, a model that uses them fails only one check.
        with seeded_random(np.random.default_rng(0)), exit_as_error():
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
