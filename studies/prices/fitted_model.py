"""The model behind a price, and one whose errors on unseen years give it a spread."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, Self, get_args

from ...engine.executor import LocalExecutor
from ...pricing import Contract
from ...results.run import RESULT_FILE
from ...runtime.errors import DataError, InputError
from ...runtime.progress import Progress
from ...storage.documents import read_document
from ...weather import Forecaster, Period, Station
from ..plugins.registry import Model
from ..runs.evolution import Evolution
from ..runs.spec import RunSpec, make_spec, years_up_to
from ..runs.stored_model import StoredForecaster, load_model
from ..stations.fingerprint import data_mismatch_warning
from ..tasks.forecast import ForecastTask

_HELD_YEARS = (10, 7, 5, 3)
"""Years of errors, of which the most that the record has room for are used."""


@dataclass(frozen=True)
class Unseen:
    """A model, and years that it has not seen."""

    model: Forecaster
    period: Period
    note: str


@dataclass(frozen=True)
class FittedModel:
    """`known` is the station up to the valuation date. `spec` says how the model was made.

    `caution` tells of a stored model that was fitted to other data.
    """

    model: Forecaster
    name: str
    known: Station
    known_until: date
    spec: Callable[[], RunSpec]
    caution: str | None = None

    @classmethod
    def on_the_spot(cls, spec: RunSpec, known: Station, progress: Progress) -> Self:
        """Fit a model in this process."""
        assert spec.train is not None
        progress.note(f"Fitting {spec.model.name} to {spec.train}.")
        model, name = _fit(spec, known, progress), f"{spec.model.name} fitted to {spec.train}"
        return cls(model, name, known, spec.train.last, lambda: spec)

    @classmethod
    def from_run(cls, run: Path, plugin: str | None, known: Station) -> Self:
        """Load the model of a run's folder or `model.json`."""
        kind, stored = load_model(run, plugin)
        if not isinstance(stored, StoredForecaster):
            raise InputError(f"{run} holds a model of a table, which prices nothing.")
        result = (run if run.is_dir() else run.parent) / RESULT_FILE
        name, until = f"{kind.name} from {run}", stored.known_until
        caution = data_mismatch_warning(run, stored.model, known)
        return cls(stored.model, name, known, until, lambda: _spec_in(result, kind), caution)

    @cached_property
    def unseen(self) -> Unseen:
        """The model itself if enough years have passed since its training, else an earlier twin."""
        end = self.known.span.last
        if (end - self.known_until).days >= 365 * _HELD_YEARS[-2]:
            period = Period(self.known_until + timedelta(1), end).last_years(_HELD_YEARS[0])
            return Unseen(self.model, period, f"The spread is that of its errors in {period}.")
        spec, trouble = self.spec(), None
        assert spec.train is not None
        length = max(1, round(len(spec.train.days()) / 365.25))
        for years in _HELD_YEARS:
            period = self.known.span.last_years(years)
            twin = replace(spec, train=years_up_to(period, length), test=None)
            try:
                model = _fit(twin, self.known, Progress())
            except DataError as error:
                trouble = error
                continue
            note = f"The spread is that of its errors in {period} when fitted to {twin.train}."
            return Unseen(model, period, note)
        raise DataError(
            f"{spec.model.name} takes its spread from its errors on years that it has not seen. "
            f"{self.known.source} has no room to hold even {_HELD_YEARS[-1]} years back from a fit "
            f"to {length}. Use fewer training years (--years), a longer record, or --method index. "
            f"The fit failed so: {trouble}"
        )


def settings_for(model: Model, contract: Contract) -> dict[str, Any]:
    """The settings that point a model at the contract's index."""
    fields, index = model.kind.Settings.model_fields, contract.temperature
    served = get_args(fields["index"].annotation) if "index" in fields else ()
    if not served:
        return {}
    wanted = [contract.index.replace("pac", "cat"), *(["temperature"] if index else [])]
    chosen = next((name for name in wanted if name in served), None)
    if chosen is None:
        raise InputError(
            f"{model.name} forecasts {' or '.join(served)}, so it cannot price {contract.index}. "
            "Choose another model."
        )
    terms = {"unit": index.unit, "base": index.base} if index and chosen != "temperature" else {}
    return {"index": chosen, **{name: terms[name] for name in terms if name in fields}}


def _fit(spec: RunSpec, station: Station, progress: Progress) -> Forecaster:
    task = ForecastTask.prepare(spec, station)
    if task.table is None:
        return task.build_model(spec, [])
    local = LocalExecutor(spec.make_problem(task.table))
    evolution = Evolution(local.problem, spec.seed)
    evolution.run_to_end(local, progress)
    return task.build_model(spec, evolution.found(local))


def _spec_in(path: Path, model: Model) -> RunSpec:
    fix = "It tells how to refit the model for its errors, so keep it beside model.json."
    result = read_document(path, "result", fix)
    try:
        settings, seed, train = result["settings"], result["seed"], result["train"]["period"]
        return make_spec(model, result["preset"], settings, seed, train, None)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged. {fix}") from None
