"""One run of a backtest: a year's contracts, each priced from what was known, and scored."""

from dataclasses import replace
from datetime import timedelta
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...pricing import Contract
from ...pricing.backtest import Backtest
from ...pricing.contract_state import ContractState, RecordError
from ...pricing.index_distribution import IndexDistribution, from_history
from ...pricing.market import Market
from ...pricing.method import FROM_HISTORY, Method
from ...pricing.price import Price
from ...pricing.simulation.model_paths import from_model
from ...pricing.simulation.paths import FittedModel
from ...pricing.unmeasured import UnmeasuredDays
from ...pricing.valuation import Valuation
from ...results.contracts_table import COLUMNS
from ...results.run import effective_preset, error_scores, model_label
from ...runtime.errors import DataError, InputError
from ...runtime.options import file_keys
from ...weather import Period, Station
from ..runs.data_used import RAIN, TEMPERATURES, DataUsed, up_to, variables_read
from ..runs.spec import RunSpec
from ..tasks.forecast import ForecastTask
from ..tasks.outcome import Outcome, SearchResults
from .fitted_model import refit


class BacktestTask(ForecastTask):
    """A model is fitted once, to data that ends by the test period's first valuation date."""

    @classmethod
    def prepare(cls, spec: RunSpec, station: Station) -> Self:
        """Check the periods against the data, and make the table to search on."""
        fitting = _fitting(spec)
        if spec.model.name in FROM_HISTORY:  # it has no training years
            assert fitting.train is not None
            fitting = replace(fitting, train=Period(fitting.train.last, fitting.train.last))
        view = _contracts(spec)[0].view_of(station)
        return replace(super().prepare(fitting, view), station=station)

    def build_model(self, spec: RunSpec, found: SearchResults) -> Any:
        """The fitted model, or None for a method that needs none."""
        if spec.model.name in FROM_HISTORY:
            return None
        return super().build_model(_fitting(spec), found)

    def require_scorable(self, spec: RunSpec, model: Any) -> None:
        """Raise `DataError` unless some contract has a settlement and a burn analysis."""
        self._rows(spec, Method())

    def score_model(self, spec: RunSpec, model: Any) -> Outcome:
        """Price every contract, and compare it with ten years' burn analysis."""
        contracts, variables = _contracts(spec), variables_read(spec)
        if spec.model.name in FROM_HISTORY:
            variables = TEMPERATURES if contracts[0].temperature else RAIN
        until = max(each.period.last for each in contracts)
        outcome = replace(self, station=up_to(self.station, until))._scored(spec, model)
        return replace(outcome, used=DataUsed.of(self.station, until, variables))

    def _scored(self, spec: RunSpec, model: Any) -> Outcome:
        fitting, history, stored = _fitting(spec), self.history, {"formulas": []}
        if model is None:
            rows = self._rows(spec, Method(name=spec.model.name, **spec.values))
        else:
            preset = effective_preset(spec.preset, spec.values)
            name, end = model_label(spec.model.name, preset), history.span.last
            fitted = FittedModel(model, name, preset, history, end, lambda: refit(fitting, history))
            rows, stored = self._rows(spec, fitted), self.stored(fitting, model)
        scored, contract = [row for row in rows if not row.get("left_out")], _contracts(spec)[0]
        column = {name: np.array([row[name] for row in scored]) for name in scored[0]}
        test = error_scores(column["actual"], column["predicted"], column["burn_predicted"])
        for prefix, burn in (("", ""), ("baseline_", "burn_")):
            test[f"{prefix}median_deviation"] = float(np.median(column[f"{burn}deviation"]))
            test[f"{prefix}crps"] = float(column[f"{burn}crps"].mean())
            test[f"{prefix}coverage"] = float(column[f"{burn}covered"].mean())
        scores = {
            **{"label": contract.label, "unit": contract.points, "baseline": "burn"},
            **{"train": {"period": str(fitting.train)}, "test": {"period": str(spec.test), **test}},
            **{"backtest": spec.backtest, "contracts": rows},
        }
        predictions = pa.Table.from_pylist(rows, pa.schema(COLUMNS))
        days = pa.array([each.period.first for each in _contracts(spec)], pa.date32())
        predictions = predictions.add_column(0, "date", days)
        predictions = predictions.add_column(1, "split", pa.array(["test"] * len(rows)))
        return Outcome(stored, model.describe() if model else [], scores, predictions)

    def _rows(self, spec: RunSpec, method: Method | FittedModel) -> list[dict[str, Any]]:
        backtest, rows = _backtest(spec), []
        for contract in _contracts(spec):
            as_of = backtest.as_of(contract.period.first)
            rows.append({**contract.model_dump(include={"period"}), "as_of": str(as_of)})
            try:
                rows[-1] |= self._scores(contract, backtest, method, spec.seed)
            except DataError as error:
                rows[-1]["left_out"] = error.cause if isinstance(error, RecordError) else str(error)
        if all(row.get("left_out") for row in rows):
            raise DataError(f"No contract of {spec.test} can be scored. {rows[0]['left_out']}")
        return rows

    def _scores(
        self, contract: Contract, backtest: Backtest, method: Method | FittedModel, seed: int
    ) -> dict[str, Any]:
        station = self.station
        settled = Price.settled(ContractState.of(contract, station, contract.period.last), Market())
        state = ContractState.of(contract, station, backtest.as_of(contract.period.first))
        if isinstance(method, Method):
            with file_keys(Method.model_fields):
                estimate = from_history(state, method)
        else:
            estimate = from_model(method, state, backtest.paths, seed)
        try:
            burn = _scores_of(contract, from_history(state, Method()), settled.expected_index)
        except RecordError as error:
            raise DataError(f"It has no burn analysis to compare with. {error.cause}") from None
        return {
            "actual": settled.expected_index,
            "payout": settled.price,
            **_scores_of(contract, estimate, settled.expected_index),
            **{f"burn_{name}": value for name, value in burn.items()},
            "history_share": estimate.history_share,
            "notes": " ".join(estimate.notes),
            "unmeasured_days": settled.unmeasured_days,
            "unmeasured_history_days": UnmeasuredDays.in_history(state, estimate.past_days).count,
            "preset_note": " ".join(contract.notes),
        }


def _scores_of(contract: Contract, estimate: IndexDistribution, actual: float) -> dict[str, Any]:
    value = Valuation.of(contract, estimate.distribution)
    outcomes = estimate.distribution.discretised()
    lower, upper = value.quantiles["0.05"], value.quantiles["0.95"]
    return {
        "predicted": value.expected_index,
        "price": value.price,
        "lower": lower,
        "upper": upper,
        "deviation": abs(value.expected_index - actual),
        "crps": round(outcomes._replace(values=contract.rounded(outcomes.values)).crps(actual), 9),
        "covered": lower <= actual <= upper,
    }


def _backtest(spec: RunSpec) -> Backtest:
    assert spec.backtest is not None
    return Backtest.of(spec.backtest)


def _contracts(spec: RunSpec) -> list[Contract]:
    assert spec.test is not None  # a study with [backtest] is refused without
    if not (contracts := _backtest(spec).contracts(spec.test)):
        raise InputError(f"No contract of [backtest] starts in {spec.test}. Test on whole years.")
    return contracts


def _fitting(spec: RunSpec) -> RunSpec:
    """The run that fits the model. Its one test day is the first that the model must not see."""
    assert spec.train is not None and spec.test is not None
    as_of = _backtest(spec).as_of(_contracts(spec)[0].period.first)
    last = min(as_of, spec.test.first - timedelta(1))
    if last < spec.train.first:
        raise InputError(
            f"The first contract of {spec.test} is valued on {as_of}, before train {spec.train} "
            "starts. Train on earlier years, or lower lead_days."
        )
    train = Period(spec.train.first, min(spec.train.last, last))
    return replace(spec, train=train, test=Period(*[last + timedelta(1)] * 2), backtest=None)
