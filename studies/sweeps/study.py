"""A study file: the stations, models, seeds, settings and years that a sweep covers."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...pricing import Contract
from ...pricing.backtest import Backtest
from ...pricing.method import FROM_HISTORY
from ...results.journal import by_value
from ...results.manifest import MAX_RUNS
from ...runtime.errors import DataError, InputError, suggestion
from ...runtime.options import option
from ...storage.objects import address_of, without_keys
from ...weather import Period, Station
from ..plugins.own_functions import loaded_into
from ..plugins.registry import Model, find_model
from ..prices.fitted_model import settings_for
from ..runs.settings_file import SettingsFile
from ..runs.spec import TRAIN_YEARS, RunSpec, as_period, make_spec, years_up_to
from ..stations.data_sources import (
    DataSource,
    Found,
    data_sources_of,
    read_data_sources,
    read_in_memory,
)
from .given import Given, StudyLike, keys_of
from .study_file import DataEntry, ReadKeys, StudyFile, study_keys


@dataclass(frozen=True)
class Study:
    """Every `spec` is run on every station with every seed.

    `file` is the study as written, and `grids` names the settings that each model varies.
    """

    path: Path
    file: StudyFile
    data_sources: list[DataSource]
    models: dict[str, Model]
    specs: list[RunSpec]
    seeds: range | list[int]
    grids: dict[str, list[str]]
    given: Given

    @cached_property
    def stations(self) -> dict[str, Found]:
        """Each station by its name. Only their content tells, so the first use reads the files."""
        with _errors_of(self.path):
            forecasts = self.specs[0].model.forecasts
            stations = read_data_sources(self.data_sources, forecasts)
            for name, data in self.given.data.items():
                if name in stations:
                    raise InputError(f"data has a file and a table named {name!r}. Rename one.")
                stations[name] = read_in_memory(name, data, self.file.reading, forecasts)
        self._require_bounded(len(stations))
        return stations

    @property
    def size(self) -> int:
        """The number of runs."""
        return max(len(self.stations), 1) * len(self.specs) * len(self.seeds)

    @property
    def varied(self) -> list[str]:
        """The settings that any model varies."""
        return [name for names in self.grids.values() for name in names]

    @property
    def mirror(self) -> str | None:
        """The address in object storage to which finished runs are copied."""
        return address_of(self.file.mirror)

    @contextmanager
    def running(self) -> Iterator[None]:
        """A block in which the models' code runs, and may fill caches of its own."""
        with ExitStack() as stack:
            for model in self.models.values():
                stack.enter_context(model.running())
            yield

    def pack_for(self, workers: int | None, address: str | None) -> None:
        """Unless all runs stay in this process, refuse a class that cannot be sent to workers."""
        limited = self.file.run_seconds is not None
        try:
            for model in self.models.values() if limited or workers != 0 or address else ():
                model.pack()
        except InputError as error:
            advice = " With run_seconds, runs always go to another process, so leave that out too."
            raise InputError(f"{error}{advice if limited else ''}") from None

    def _require_bounded(self, stations: int) -> None:
        if (size := stations * len(self.specs) * len(self.seeds)) > MAX_RUNS:
            raise InputError(
                f"{self.path} asks for {size:,} runs or more. Keep a sweep to {MAX_RUNS:,}."
            )


def read_study(source: StudyLike, preset: str | None = None, seeds: int | None = None) -> Study:
    """Read and check a study, all but the content of its data. Errors name the file and the key.

    `preset` and `seeds`, if given, override the file's.
    """
    if seeds is not None and not 1 <= seeds <= MAX_RUNS:
        raise InputError(f"{option('seeds')} is a count from 1 to {MAX_RUNS:,}, not {seeds}.")
    changes = {k: v for k, v in {"preset": preset, "seeds": seeds}.items() if v is not None}
    path, file, given = keys_of(source, StudyFile, "study")
    return check_study(path, file.model_copy(update=changes), given)


def check_study(path: Path, file: StudyFile, given: Given | None = None) -> Study:
    """The study that these keys describe, if they stand in the file at `path`."""
    with _errors_of(path):
        study = _study(path, file, given or Given())
    study._require_bounded(1)
    return study


@contextmanager
def _errors_of(place: Path | str) -> Iterator[None]:
    try:
        with study_keys():
            yield
    except (InputError, DataError) as error:
        raise InputError(f"{place}: {without_keys(str(error))}") from None


def _study(path: Path, file: StudyFile, given: Given) -> Study:
    if file.mirror and not address_of(file.mirror):
        raise InputError('mirror is a place in object storage. Write it like "s3://BUCKET/PREFIX".')
    contract = backtested(file)
    models = {
        text: given.models.get(text)
        or (Model(text) if contract and text in FROM_HISTORY else find_model(text, path.parent))
        for text in file.models
    }
    _check_names(file, models)
    _check_data(file, list(models.values()), given)
    periods, tuned = periods_of(file), _settings_files(file, path.parent, models)
    # The study's preset applies to the models that have it. It is an error only if none has.
    known_preset = any(file.preset in model.kind.presets for model in models.values())
    specs, grids = [], {}
    for text, model in models.items():
        fixed, grid = choices_of(file, text, model)
        models[text] = model = loaded_into(model, [fixed, grid], given.functions, path.parent)
        preset = file.preset if file.preset in model.kind.presets or not known_preset else None
        if contract:
            fixed = settings_for(model, contract) | fixed
        if model.name in tuned:
            preset, fixed = tuned[model.name].with_changes(model, preset, fixed)
        grids[model.name] = list(grid)
        for spec in _variants(preset, model, fixed, grid, periods[0]):
            specs += (replace(spec, train=a, test=b, backtest=file.backtest) for a, b in periods)
    for spec in specs:
        if spec.model.name in tuned:
            tuned[spec.model.name].require_out_of_sample(spec)
    seeds = range(1, file.seeds + 1) if isinstance(file.seeds, int) else file.seeds
    return Study(path, file, data_sources_of(file, path.parent), models, specs, seeds, grids, given)


def backtested(file: StudyFile) -> Contract | None:
    """One of the contracts, if the study is a backtest."""
    if file.backtest is None:
        return None
    if not (file.test or file.test_years):
        raise InputError('A backtest needs years. Add, above [backtest], test_years = "2006:2015".')
    if file.index:
        raise InputError(
            "In a backtest, index is a term of the contracts. Move it under [backtest]."
        )
    with _errors_of("[backtest]"):
        return Backtest.of(file.backtest).contracts(Period.parse("2000"))[0]


def periods_of(file: StudyFile) -> list[tuple[Any, Any]]:
    """Each (train, test). Without `train`, the training years are those just before each test."""
    if file.test and file.test_years:
        raise InputError("Give test (whole periods) or test_years (one run a year), not both.")
    if file.train and file.train_years:
        raise InputError("Give train (one period) or train_years (before each test), not both.")
    tests = [Period.parse(text, "test") for text in file.test]
    for text in file.test_years:
        span = Period.parse(text, "test_years")
        tests += [Period.parse(f"{year:04}") for year in range(span.first.year, span.last.year + 1)]
    train, years = as_period(file.train, "train"), file.train_years or TRAIN_YEARS
    pairs = [(train or years_up_to(test, years), test) for test in dict.fromkeys(tests)]
    # The earliest test comes first: if it follows the training period, all do.
    return sorted(pairs, key=lambda pair: pair[1].first) or [(train, None)]


def _settings_files(
    file: StudyFile, folder: Path, models: Mapping[str, Model]
) -> dict[str, SettingsFile]:
    """Each file by the name of its model."""
    found: dict[str, SettingsFile] = {}
    for text in file.settings_files:
        each = SettingsFile.read(folder / text)
        if each.model not in {model.name for model in models.values()}:
            raise InputError(
                f"{each.path} holds settings of {each.model}, which is none of the models. Add it "
                "to models, or take the file out of settings_files."
            )
        if found.setdefault(each.model, each) is not each:
            raise InputError(f"settings_files has two files for {each.model}. Keep one.")
    return found


def _check_names(file: StudyFile, models: Mapping[str, Model]) -> None:
    names = [model.name for model in models.values()]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"models has two plug-ins named {repeated[0]}. Rename one file.")
    known = {name for model in models.values() for name in model.kind.Settings.model_fields}
    for key in file.shorthands.keys() - known:
        raise InputError(f"None of the models has a choice of {key}. Leave that line out.")
    for table, entries in (("settings", file.settings), ("grid", file.grid)):
        for key, value in entries.items():
            for name in value if isinstance(value, dict) else [key]:
                if name in StudyFile.model_fields and name not in known:
                    raise InputError(
                        f"{name} stands under [{table}], where it counts as a setting. Move it "
                        "above the first [table]."
                    )
            if isinstance(value, dict) and key not in models:
                fix = suggestion(key, models)
                raise InputError(f"[{table}.{key}] names none of the models.{fix}")
            if not isinstance(value, dict) and key not in known:
                fix = suggestion(key, known)
                raise InputError(f"[{table}] has the unknown setting {key!r}.{fix}")


def _check_data(file: StudyFile, models: list[Model], given: Given) -> None:
    forecasters = [model.name for model in models if model.forecasts]
    others = [model.name for model in models if not model.forecasts]
    if others and file.backtest is not None:
        raise InputError(f"{others[0]} forecasts no weather, so it cannot price a contract.")
    if forecasters and others:
        raise InputError(
            f"{forecasters[0]} forecasts stations and {others[0]} does not, so their results would "
            "not compare. Give each a study of its own."
        )
    tables = ["a table in data" for each in file.data if isinstance(each, DataEntry)]
    keys = [key for key in ReadKeys.model_fields if key != "missing" and getattr(file, key)]
    if others and (keys := keys + tables):
        raise InputError(
            f"{keys[0]} is for stations' files, and {others[0]} takes a table. Leave "
            "it out, or if it is a setting, move it under [settings]."
        )
    if given.data and not file.data:
        read = all(isinstance(each, Station) for each in given.data.values())
        for key in ["station"] if file.station else file.reading if read else ():
            raise InputError(f"{key} is for reading files, and data names none. Leave it out.")
    if forecasters and not (file.data or given.data):
        raise InputError('data is missing. Add a line such as data = ["stations/*.csv"].')


def choices_of(file: StudyFile, text: str, model: Model) -> tuple[dict[str, Any], dict[str, list]]:
    """A model's fixed and varied settings. Its own tables override those for all models."""
    fields = model.kind.Settings.model_fields
    fixed, grid = {k: v for k, v in file.shorthands.items() if k in fields}, {}
    tables = file.settings, file.grid
    shared = ({k: v for k, v in t.items() if k in fields and type(v) is not dict} for t in tables)
    own = (each[text] if isinstance(each.get(text), dict) else {} for each in tables)
    for settings, values in (shared, own):
        if both := sorted(settings.keys() & values.keys()):
            raise InputError(f"{both[0]} is under both [settings] and [grid] for {text}. Keep one.")
        fixed = {k: v for k, v in fixed.items() if k not in values} | settings
        grid = {k: v for k, v in grid.items() if k not in settings} | values
    for name, values in grid.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"Under [grid], {name} must be a list of values, such as [500, 1000].")
    return fixed, grid


def _variants(
    preset: str | None, model: Model, fixed: dict[str, Any], grid: dict[str, list], periods: tuple
) -> Iterator[RunSpec]:
    """A spec for each distinct point of the grid."""
    seen = set()
    for point in itertools.product(*grid.values()):
        settings = fixed | dict(zip(grid, point, strict=True))
        try:
            spec = make_spec(model, preset, settings, 1, *periods)
        except InputError as error:
            lists = (name for name, value in fixed.items() if isinstance(value, list))
            listed = any(f"Setting {name} " in str(error) for name in lists)
            hint = " To try several values, put them under [grid]." if listed else ""
            raise InputError(f"for {model.name}: {error}{hint}") from None
        if (key := repr(by_value(spec.values))) not in seen:
            seen.add(key)
            yield spec
