"""What the scikit-learn estimators share: their arguments, and a search as the command does it."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_random_state, column_or_1d, validate_data

from ...cluster.pool.serialization import unpickled
from ...engine.executor import LocalExecutor
from ...engine.expressions.formula import Formula
from ...runtime.errors import InputError
from ...runtime.options import renamed
from ...runtime.progress import Progress
from ...storage.arrays import Floats, arrow_column, table_of
from ...storage.stored_settings import complete_settings
from ...storage.tables.data_table import DataTable
from ...storage.tables.encoding import Encoding
from ...storage.tables.frames import table_in_memory
from ..plugins.own_functions import SETTINGS, as_given, holds_functions, with_own_functions
from ..plugins.registry import find_model
from ..plugins.sending import by_value
from ..runs.evolution import Evolution
from ..runs.single_run import executor_for
from ..runs.spec import RunSpec, make_spec
from ..runs.stored_model import load_model
from ..runs.warm_start import WarmStart
from ..tasks.preparation import task_type
from ..tasks.table_model import TableModel

_DEFAULT = find_model("regression").kind.Settings()
_LARGEST = float(np.finfo(np.float64).max)
_MOST_REPEATED = 10_000  # rows
_NO_SETTINGS = ("random_state", "n_jobs", "address", "warm_start")
_LIMITS = ("generations", "max_seconds", "max_stall", "stop_at", "exact_stall")


@dataclass(frozen=True)
class _Search:
    """A finished search. One of the same `identity` can go on from its state."""

    start: WarmStart
    seed: int
    identity: dict[str, Any]


@dataclass(kw_only=True, eq=False, repr=False)
class SymbolicEstimator(BaseEstimator):
    """Fits the model `_model_name` to all rows of X, whose columns may hold text and gaps."""

    functions: Sequence[Any] | str = _DEFAULT.functions
    population: int = _DEFAULT.population
    generations: int = _DEFAULT.generations
    islands: int = _DEFAULT.islands
    max_seconds: float | None = None
    max_stall: int | None = None
    stop_at: float | None = None
    exact_stall: int | None = _DEFAULT.exact_stall
    max_depth: int = _DEFAULT.max_depth
    max_size: int = _DEFAULT.max_size
    parsimony: float | None = None
    costs: str | Mapping[str, float] = _DEFAULT.costs
    nesting: str | Mapping[str, int] = _DEFAULT.nesting
    bounded: bool = _DEFAULT.bounded
    linear: bool = _DEFAULT.linear
    held_out: bool = _DEFAULT.held_out
    scaling: bool = _DEFAULT.scaling
    tuning: float = _DEFAULT.tuning
    warm_start: bool = False
    n_jobs: int | None = None
    address: str | None = None
    random_state: int | np.random.RandomState | None = None

    feature_names_in_: NDArray[np.object_] = field(init=False)
    n_features_in_: int = field(init=False)
    generations_: int = field(init=False)

    _model_name: ClassVar[str]

    def _fit(self, X: Any, target: Floats, sample_weight: Any) -> None:
        data, columns = self._training_table(X, target, sample_weight)
        chosen = {name: getattr(self, name) for name in self._settings()} | columns
        model, changes = with_own_functions(find_model(self._model_name), chosen)
        last = self._last_search() if self.warm_start else None
        seed = last.seed if last and not isinstance(self.random_state, Integral) else self._seed()
        spec = make_spec(model, None, changes | {"test_share": 0}, seed, None, None)
        with model.running(), renamed(workers="n_jobs"):
            task = task_type(model).prepare(spec, data, _LARGEST)
            evolution = self._evolve(spec, task.table, data.sha256, last)
            with np.errstate(all="ignore"):  # X may hold numbers whose squares overflow
                fitted = task.build_model(spec, evolution.found()).model
        self._set_model(model.kind, fitted)
        used = {column.name for column in fitted.encoding.columns} if fitted.encoding else ()
        if unused := [name for name in self._names() if name not in used]:
            reasons = fitted.encoding.left_out if fitted.encoding else {}
            left_out = ", ".join(f"{name!r} ({reasons.get(name, 'empty')})" for name in unused)
            warnings.warn(f"These columns are no inputs: {left_out}.", stacklevel=3)

    def _evolve(self, spec: RunSpec, table: Any, data: str, last: _Search | None) -> Evolution:
        settings = {name: value for name, value in spec.values.items() if name not in _LIMITS}
        identity, state = spec.identity(data) | {"settings": settings}, None
        if last and last.identity == identity:
            state = last.start.state
            spec = spec.changed("generations", state.generation + spec.values["generations"])
            state = replace(state, seconds=0.0)
        problem = spec.make_problem(table)
        first = last.start.populations(problem) if last and not state else ()
        evolution = Evolution(LocalExecutor(problem), spec.seed, state, first=first)
        if not evolution.ended_by:
            where = self._workers(), self.address, Progress()
            with executor_for(spec, evolution.local, *where) as (executor, _):
                evolution.run_to_end(executor, Progress())
        assert evolution.state is not None
        former = problem.genome.fingerprint(), spec.values, getattr(problem, "inputs", None)
        self._search = _Search(
            WarmStart("the last fit", evolution.state, *former), spec.seed, identity
        )
        self.generations_ = evolution.state.generation
        return evolution

    def _last_search(self) -> _Search | None:
        last: _Search | Path | None = getattr(self, "_search", None)
        if isinstance(last, Path):
            return _Search(WarmStart.read(last, None, Progress()), self._seed(), {})
        return last

    def _training_table(
        self, X: Any, target: Floats, sample_weight: Any
    ) -> tuple[DataTable, dict[str, str]]:
        """The rows that have a weight, and the settings that name the target and the weights."""
        table = self._table(X, reset=True).table
        if table.num_rows != len(target):
            raise ValueError(
                f"X and y have inconsistent numbers of samples: {table.num_rows} and {len(target)}."
            )
        rows, weights = _weighted_rows(_weights(sample_weight, len(target)))
        table = table.take(arrow_column(rows))
        former = self._model.target if self.warm_start and hasattr(self, "_model") else "y"
        more = {"target": (former, target[rows])}
        if np.ptp(weights):
            more["weights"] = "weight", weights
        settings = {}
        for key, (name, values) in more.items():
            while name in table.column_names:
                name += "_"
            table, settings[key] = table.append_column(name, arrow_column(values)), name
        return DataTable.of(table, "table", "X"), settings

    def _checked_target(self, y: Any, dtype: Any) -> NDArray[Any]:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        checked = check_array(y, dtype=dtype, ensure_2d=False, input_name="y", estimator=self)
        return column_or_1d(checked, warn=True)

    def _table(self, X: Any, reset: bool) -> DataTable:
        is_frame = hasattr(X, "iloc") or hasattr(X, "__arrow_c_stream__")
        if is_frame and len(getattr(X, "shape", ())) == 2 and all(X.shape):
            validate_data(self, X, skip_check_array=True, reset=reset)
        else:
            X = np.array(X, object) if isinstance(X, list) and np.array(X).dtype.kind == "U" else X
            X = validate_data(self, X, dtype=None, ensure_all_finite=False, reset=reset)
        return table_in_memory(X, self._names())

    def _inputs(self, X: Any) -> dict[str, Floats]:
        """The model's inputs on the rows of X."""
        data, model = self._table(X, reset=False), self._model
        if model.encoding is None:
            return dict(zip(model.inputs, check_array(X).astype(np.float64).T, strict=True))
        encoded = replace(model.encoding.apply(data, largest=_LARGEST), filled={})
        for note in encoded.notes():
            warnings.warn(note, stacklevel=3)
        return encoded.values

    def _set_model(self, kind: Any, model: Any) -> None:
        self._kind, self._model = kind, model

    def _fronts(self) -> list[tuple[list[Formula], int]]:
        """For each solution, the best formula at each size, and the index of the chosen one."""
        model = self._model
        problem = model.problem(self._kind, table_of({name: np.ones(1) for name in model.inputs}))
        return [problem._evoray_switches.front(solution) for solution in model.solutions]

    @classmethod
    def _load(cls, run: str | os.PathLike[str], member: int | None, functions: Any) -> Self:
        found, model = load_model(path := Path(run), None, functions)
        if found.name != cls._model_name or not isinstance(model, TableModel):
            raise InputError(f"{path} holds no model of `{cls._model_name}`, but of {found.name}.")
        settings = complete_settings(found.kind.Settings, model.settings)
        count = settings["members"]
        if member not in range(1, count + 1) and (member is not None or count > 1):
            raise InputError(f"Choose a member from 1 to {count} of {path}, as in member=1.")
        arguments = found.kind.Settings(**settings).model_dump(include=set(cls._settings()))
        arguments |= as_given(found.kind, {k: v for k, v in arguments.items() if k in SETTINGS})
        loaded, own = cls(**arguments), model.solutions[(member or 1) - 1 :: count]
        encoding = model.encoding or Encoding(columns=[])
        names = [column.name for column in encoding.columns] or model.inputs
        loaded.feature_names_in_, loaded.n_features_in_ = np.array(names, object), len(names)
        loaded._search = path if path.is_dir() else path.parent
        loaded._set_model(found.kind, model.model_copy(update={"solutions": own}))
        return loaded

    @classmethod
    def _settings(cls) -> list[str]:
        return [each.name for each in fields(cls) if each.init and each.name not in _NO_SETTINGS]

    def _names(self) -> list[str]:
        numbered = (f"x{k}" for k in range(self.n_features_in_))
        return list(getattr(self, "feature_names_in_", numbered))

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral) and int(self.random_state) >= 0:
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31))

    def _workers(self) -> int:
        """0 is in process."""
        if self.n_jobs is not None and not (isinstance(self.n_jobs, Integral) and self.n_jobs):
            raise InputError(f"n_jobs is a number of cores, or -1 for all, not {self.n_jobs!r}.")
        if self.address is not None and self.n_jobs not in (None, -1):
            raise InputError("With `address` the search uses the whole cluster. Leave out n_jobs.")
        n_jobs: Any = self.n_jobs  # None is 1, unless joblib's `parallel_config` says otherwise
        count = effective_n_jobs(n_jobs) if self.address is None else 1
        return count if count > 1 else 0

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __getstate__(self) -> Any:
        """Own functions go by value, since pickle refuses a lambda and only names the others."""
        state = super().__getstate__()
        own = holds_functions(getattr(self, "_kind", None), [vars(self).get(k) for k in SETTINGS])
        return {"by_value": by_value(state)} if own else state

    def __setstate__(self, state: Any) -> None:
        super().__setstate__(unpickled(state["by_value"]) if [*state] == ["by_value"] else state)


def _weighted_rows(weights: Floats) -> tuple[NDArray[np.int64], Floats]:
    """The rows to fit and their weights. Whole weights are repeats, unless those are too many."""
    rows = np.flatnonzero(weights)
    if len(rows) == 1:  # a search needs two
        return rows.repeat(2), np.ones(2)
    if not (weights % 1).any() and weights.sum() <= _MOST_REPEATED:
        return rows.repeat(weights[rows].astype(np.int64)), np.ones(int(weights.sum()))
    return rows, weights[rows]


def _weights(sample_weight: Any, rows: int) -> Floats:
    if sample_weight is None:
        return np.ones(rows)
    weights = np.asarray(sample_weight, np.float64)
    weights = weights if weights.ndim else np.full(rows, weights)
    if weights.shape != (rows,):
        raise ValueError(f"sample_weight must have shape ({rows},), not {weights.shape}.")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise ValueError("sample_weight must be finite, never negative, and not all zero.")
    return weights
