"""Fitted rainfall formulas: what the stored models of `rain-gp` and `dgp` share."""

from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import Field, FiniteFloat

from ...engine import Archive, Evaluator, Genome, Problem
from ...storage.arrays import column_view, table_of
from ...weather import RAIN_LAGS, Floats, Forecast, LagMatrix, Period, RainTotal, Station
from ..forecasting import TENTHS_PER_MM, StoredFormulas, StoredTree, calendar_means
from .grammar import RainGPSettings, rain_primitives


class RainFormulas(StoredFormulas):
    """Trees over the lags, in tenths of a millimetre, of which one forecasts each day.

    Where its output is not finite, the forecast is `fallback_mm` of the day's calendar month.
    """

    names: ClassVar[tuple[str, ...]]

    target: RainTotal
    trees: list[StoredTree]
    fallback_mm: list[Annotated[FiniteFloat, Field(ge=0)]] = Field(min_length=12, max_length=12)

    @classmethod
    def of(
        cls, problem: Problem, archive: Archive, history: Station, train: Period, **more: Any
    ) -> Self:
        """The model of the best individual. Its fallbacks are the target's monthly means."""
        table, target = problem.table, RainTotal.fit(history, train, problem.settings)
        means = calendar_means(column_view(table, "month"), column_view(table, "target"))
        fallback_mm = [round(mean / TENTHS_PER_MM, 3) for mean in means]
        trees: Any = problem.genome.to_tokens(archive.champion, 0)
        return cls(target=target, trees=trees, fallback_mm=fallback_mm, **more)

    def forecast(self, station: Station, period: Period) -> Forecast:
        """Forecast, in mm, each day of the period whose lags are known.

        Beyond the data's end it is enough to know the lags that the day's forecast reads.
        """
        matrix = self._known_rows(station, period)
        days, output = column_view(matrix.table, "date"), self._output(matrix.table)
        fallbacks = int((~np.isfinite(output)).sum())
        return Forecast(days, self._in_mm(output, matrix.table), matrix.gaps, fallbacks)

    def from_lags(self, table: pa.Table) -> Floats:
        """The forecast in mm for each row of a lag matrix."""
        return self._in_mm(self._output(table), table)

    def describe(self) -> list[str]:
        """The formulas, and how to read them."""
        window = self.target.window
        return [
            *(f"{name} = {text}" for name, text in zip(self.names, self.formulas(), strict=True)),
            "",
            f"r_tK is the {window}-day total K windows earlier, and r_yK that K years earlier.",
            "Formulas work in tenths of a mm, and an output below 0 becomes 0.",
        ]

    def branches(self, table: pa.Table) -> NDArray[np.int64]:
        """The tree that forecasts each row of a lag matrix, or −1 where that cannot be told."""
        return np.zeros(table.num_rows, np.int64)

    def _known_rows(self, station: Station, period: Period) -> LagMatrix:
        matrix = self.target.lag_matrix(station, period)
        ahead = self.target.lags_ahead(station, period)
        branches = self.branches(ahead)
        known = branches >= 0
        for tree, tokens in enumerate(self.trees):
            for lag in set(RAIN_LAGS).intersection(tokens):
                known &= (branches != tree) | ~np.isnan(column_view(ahead, lag))
        columns = {
            name: np.concatenate([column_view(matrix.table, name), column_view(ahead, name)[known]])
            for name in ahead.column_names
        }
        return LagMatrix(table_of(columns), matrix.gaps)

    def _output(self, table: pa.Table) -> NDArray[np.float32]:
        return self._chosen_output(Evaluator(self.parsed.genome, table), self.branches(table))

    def _chosen_output(
        self, evaluator: Evaluator, branches: NDArray[np.int64]
    ) -> NDArray[np.float32]:
        output, champion = np.zeros(len(branches), np.float32), self.parsed.population
        for tree in np.unique(branches).tolist():
            output[branches == tree] = evaluator.outputs(champion, tree)[0, branches == tree]
        return output

    def _in_mm(self, output: NDArray[np.float32], table: pa.Table) -> Floats:
        fallback = np.array(self.fallback_mm)[column_view(table, "month")]
        floored = np.maximum(output, 0, dtype="f8") / TENTHS_PER_MM
        return np.where(np.isfinite(output), floored, fallback)

    def _individuals(self) -> tuple[Genome, list[list[StoredTree]]]:
        return Genome(dict.fromkeys(self.names, rain_primitives(RainGPSettings()))), [self.trees]
