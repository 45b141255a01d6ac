"""Loading a run's `model.json`. It never makes code run that the user has not named."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..baselines import Baselines
from ..engine import InputError
from ..problems.ensemble import Ensemble
from ..weather import Forecaster
from ..weather.arrays import table_of
from .documents import read_document
from .models import Model, find_model, installed_models
from .outcome import MODEL_FILE
from .table_model import TableModel

_FIX = "Give the folder that `evoray run --out` wrote, or its model.json, unchanged."


@dataclass(frozen=True)
class StoredForecaster:
    """A forecaster, its baselines, and the last day that either has seen."""

    model: Forecaster
    baselines: Baselines
    known_until: date


def load_forecaster(model: Model, stored: Mapping[str, Any]) -> Forecaster:
    """The forecaster that a model of this name has stored."""
    kind = ("guard" in stored and getattr(model.kind, "guarded", None)) or model.kind
    return Ensemble.load(stored, kind.load) if "members" in stored else kind.load(stored)


def load_model(path: Path, plugin: str | None) -> tuple[Model, StoredForecaster | TableModel]:
    """The model in a run's folder or file. `plugin` names its code if that is not installed."""
    path = path / MODEL_FILE if path.is_dir() else path
    document = read_document(path, "model", _FIX)
    name = str(document.get("model"))
    if plugin is None and name not in installed_models():
        raise InputError(
            f"{path} is a model of {name!r}, which is not installed. Name the plug-in's code with "
            "--model file.py:Name."
        )
    model = find_model(plugin or name)
    if not (model.forecasts or model.predicts_rows):
        raise InputError(f"{model.name} predicts nothing. Its formulas and genes are in {path}.")
    try:
        if not model.forecasts:
            stored = TableModel.model_validate(document)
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
        reason = f"{place}{place and ': '}{first['msg'].removeprefix('Value error, ')}"
    except KeyError as error:
        reason = f"{error} is missing"
    except (ValueError, TypeError, OverflowError) as error:
        reason = str(error)
    raise InputError(f"Cannot use {path}: {reason.rstrip('.')}. Restore the file, or run it again.")
