"""Loading a run's `model.json`. It never makes code run that the user has not named."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import ValidationError

from ...baselines import Baselines
from ...problems.guard.wrapper import guarded_search
from ...results.model_file import HEADER, as_stored, migrated, read_model
from ...results.run import MODEL_FILE, Run
from ...runtime.errors import InputError
from ...runtime.options import command_line_flags, option
from ...storage.arrays import table_of
from ...storage.documents import check_format
from ...weather import Forecaster
from ...weather.ensemble import Ensemble
from ..plugins.own_functions import for_prediction
from ..plugins.registry import Model, find_model, installed_models
from ..tasks.class_model import ClassModel
from ..tasks.table_model import TableModel

if TYPE_CHECKING:
    from ...problems.series.model import SeriesModel

_FIX = "Give the folder that `evoray run --out` wrote, or its model.json, unchanged."


@dataclass(frozen=True)
class StoredForecaster:
    """A forecaster, its baselines, and the last day that either has seen."""

    model: Forecaster
    baselines: Baselines
    known_until: date


def load(
    run_or_folder: Run | str | os.PathLike[str], model: str | type | None = None
) -> Forecaster:
    """The forecaster of a `Run`, a run's folder or its `model.json`, whatever its model and preset.

    A stored model never makes code run, so one of a plug-in that is not installed needs `model`,
    as its class or "file.py:Name". Bad input raises `InputError`.
    """
    if isinstance(run_or_folder, Run):
        origin = Path("Run.model")
        check_format(run_or_folder.model, "model", origin, _FIX)
        found, stored = _model_in(run_or_folder.model, origin, model)
    elif isinstance(run_or_folder, str | os.PathLike):
        found, stored = load_model(Path(run_or_folder), model)
    else:
        raise InputError(
            f"load takes a Run or the path of its folder, not {type(run_or_folder).__name__}."
        )
    if not isinstance(stored, StoredForecaster):
        raise InputError(
            f"{found.name} predicts the rows of a table, and forecasts no weather. Give the run's "
            "folder to `predict`."
        )
    return stored.model


def load_forecaster(model: Model, stored: Mapping[str, Any]) -> Forecaster:
    """The forecaster that a model of this name has stored."""
    document = migrated(stored)
    stored = as_stored(document)
    match document[HEADER]["kind"]:
        case "guarded":
            return guarded_search(model.kind).load(stored)
        case "ensemble":
            return Ensemble.load(stored, model.kind.load)
        case "plain":
            return model.kind.load(stored)
        case unknown:
            raise ValueError(f"its kind, {unknown!r}, is unknown to this release of evoray")


def load_model(
    path: Path, plugin: str | type | None, functions: Any = None
) -> "tuple[Model, StoredForecaster | TableModel | SeriesModel]":
    """The model in a run's folder or file. `plugin` and `functions` name its user's code."""
    path = path / MODEL_FILE if path.is_dir() else path
    name = plugin if isinstance(plugin, str) else None
    return _model_in(read_model(path, _FIX, name), path, plugin, functions)


def _model_in(
    document: dict[str, Any], path: Path, plugin: str | type | None, functions: Any = None
) -> "tuple[Model, StoredForecaster | TableModel | SeriesModel]":
    name = str(document.get("model"))
    if plugin is None and name not in installed_models():
        in_python = "" if command_line_flags() is not None else ", or give its class there"
        raise InputError(
            f"{path} is a model of {name!r}, which is not installed. Name the plug-in's code with "
            f"{option('model', 'file.py:Name')}{in_python}."
        )
    model = find_model(name if plugin is None else plugin)
    if not (model.forecasts or model.predicts_rows):
        raise InputError(f"{model.name} predicts nothing. Its formulas and genes are in {path}.")
    settings = document.get("settings")
    model = for_prediction(model, settings if isinstance(settings, dict) else {}, functions)
    try:
        if model.is_series:
            from ...problems.series.model import SeriesModel

            return model, SeriesModel.model_validate(document)
        if not model.forecasts:
            stored = (ClassModel if model.predicts_classes else TableModel).model_validate(document)
            stored.predict(model.kind, table_of({name: np.ones(1) for name in stored.inputs}))
            return model, stored
        return model, StoredForecaster(
            load_forecaster(model, document),
            Baselines.load(document),
            date.fromisoformat(document["known_until"]),
        )
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        reason = first["msg"].removeprefix("Value error, ")
        reason = f"{place}: {reason}" if place else reason
    except KeyError as error:
        reason = f"{error} is missing"
    except (ValueError, TypeError, OverflowError) as error:
        reason = str(error)
    if model.code and model.forecasts and migrated(document)[HEADER]["preset"] is None:
        reason = (
            f"{reason.rstrip('.')}. If the plug-in stores a key `climatology` or `ar5`, the first "
            "release of evoray wrote its baseline over that"
        )
    raise InputError(f"Cannot use {path}: {reason.rstrip('.')}. Restore the file, or run it again.")
