"""Fitting or loading the model behind a price, and refitting it to measure its errors."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from ...baselines.climatology import Climatology, MonthlyMeans
from ...engine.executor import LocalExecutor
from ...pricing import Contract
from ...pricing.contract_state import ContractState
from ...pricing.simulation.paths import FittedModel, OutOfSample
from ...results.model_file import HEADER, read_model
from ...results.run import MODEL_FILE, RESULT_FILE, effective_preset, model_label
from ...runtime.errors import DataError, InputError
from ...runtime.progress import Progress
from ...storage.documents import read_document
from ...storage.stored_settings import complete_settings
from ...weather import DailyModel, Forecaster, Station
from ...weather.forecaster import RainGenerator
from ..plugins.registry import Model
from ..runs.evolution import Evolution
from ..runs.spec import RunSpec, make_spec, years_up_to
from ..runs.stored_model import StoredForecaster, load_model
from ..stations.fingerprint import data_mismatch_warning
from ..tasks.forecast import ForecastTask

_HELD_OUT_YEARS = (10, 7, 5, 3)
"""A refit holds out the first of these numbers of years that the record is long enough for."""


def fit_model(spec: RunSpec, known: Station, progress: Progress) -> FittedModel:
    """Fit a model in this process."""
    assert spec.train is not None
    preset = effective_preset(spec.preset, spec.values)
    label = model_label(spec.model.name, preset)
    progress.note(f"Fitting {label} to {spec.train}.")
    model, name = _fit(spec, known, progress), f"{label} fitted to {spec.train}"
    return FittedModel(model, name, preset, known, spec.train.last, lambda: refit(spec, known))


def load_fitted_model(run: Path, plugin: str | None, state: ContractState) -> FittedModel:
    """Load the model of a run's folder or `model.json`."""
    known = state.known
    kind, stored = load_model(run, plugin)
    if not isinstance(stored, StoredForecaster):
        raise InputError(f"{run} holds a model of a table, which cannot price a contract.")
    model_file = run / MODEL_FILE if run.is_dir() else run
    result_file, preset = model_file.with_name(RESULT_FILE), _stored_preset(model_file)
    return FittedModel(
        stored.model,
        f"{model_label(kind.name, preset)} from {run}",
        preset,
        known,
        stored.known_until,
        lambda: refit(_stored_spec(result_file, kind), known),
        data_mismatch_warning(run, stored.model, state.record),
    )


def refit(spec: RunSpec, known: Station) -> OutOfSample:
    """Fit the same model to as many years as before, with the last years of `known` held out."""
    assert spec.train is not None
    train_years, failure = max(1, round(len(spec.train.days()) / 365.25)), None
    for years in _HELD_OUT_YEARS:
        period = known.span.last_years(years)
        earlier = replace(spec, train=years_up_to(period, train_years), test=None)
        try:
            model = _fit(earlier, known, Progress())
        except DataError as error:
            failure = error
            continue
        note = f"The spread is that of its errors in {period} when fitted to {earlier.train}."
        return OutOfSample(model, period, note)
    raise DataError(
        f"{model_label(spec.model.name, spec.preset, spec.values)} takes its spread from its "
        f"out-of-sample errors. {known.source} is too short to hold out even "
        f"{_HELD_OUT_YEARS[-1]} years after {train_years} of training. Train on fewer years, use a "
        f"longer record, or choose the method index. The last attempt failed: {failure}"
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


def ignores_trend(model: Forecaster) -> bool:
    """Whether the model's level is a plain mean of past years."""
    if isinstance(model, DailyModel):
        return not model.mean.trend
    return isinstance(model, Climatology | MonthlyMeans | RainGenerator)


def _fit(spec: RunSpec, station: Station, progress: Progress) -> Forecaster:
    task = ForecastTask.prepare(spec, station)
    if task.table is None:
        return task.build_model(spec, [])
    local = LocalExecutor(spec.make_problem(task.table))
    evolution = Evolution(local, spec.seed)
    evolution.run_to_end(local, progress)
    return task.build_model(spec, evolution.found())


def _stored_preset(model_file: Path) -> str | None:
    """A model can be used without its `result.json`, and older ones record no preset."""
    with suppress(InputError):
        result = read_document(model_file.with_name(RESULT_FILE), "result", "")
        preset, settings = result.get("preset"), result.get("settings")
        if isinstance(preset, str):
            return effective_preset(preset, settings) if isinstance(settings, dict) else preset
    with suppress(InputError):
        preset = read_model(model_file, "")[HEADER].get("preset")
        return preset if isinstance(preset, str) else None
    return None


def _stored_spec(path: Path, model: Model) -> RunSpec:
    fix = "It tells how to refit the model for its errors, so keep it beside model.json."
    result = read_document(path, "result", fix)
    try:
        settings, seed, train = result["settings"], result["seed"], result["train"]["period"]
        settings = complete_settings(model.kind.Settings, settings)
        return make_spec(model, result["preset"], settings, seed, train, None)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged. {fix}") from None
