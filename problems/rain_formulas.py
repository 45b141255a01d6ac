"""Fitted rainfall formulas: what the stored models of `rain-gp` and `dgp` share."""

from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, model_validator

from ..engine import Evaluator, Genome, Population, formula
from ..weather import (
    RAIN_LAGS,
    Days,
    Forecast,
    Period,
    RainTotal,
    Station,
    column_view,
    month_index,
)
from .rain_grammar import RainGPSettings, rain_primitives

TENTHS_PER_MM = 10


class RainFormulas(BaseModel):
    """Trees over the lags, in tenths of a millimetre, of which one forecasts each day.

    Where its output is not finite, `fallback_mm` of the day's calendar month stands in.
    """

    model_config = ConfigDict(frozen=True)
    names: ClassVar[tuple[str, ...]]

    target: RainTotal
    trees: list[list[str | tuple[str, FiniteFloat]]]
    fallback_mm: list[Annotated[FiniteFloat, Field(ge=0)]] = Field(min_length=12, max_length=12)

    @classmethod
    def of(
        cls, genome: Genome, champion: Population, target: RainTotal, table: pa.Table, **more: Any
    ) -> Self:
        """The model of an individual. Its fallbacks are the training target's monthly means."""
        actual, months = column_view(table, "target").tolist(), column_view(table, "month")
        sums, counts = np.bincount(months, actual, 12), np.bincount(months, minlength=12)
        means = np.where(counts > 0, sums / np.maximum(counts, 1), sum(sums) / len(actual))
        fallback_mm = [round(mean / TENTHS_PER_MM, 3) for mean in means.tolist()]
        trees: Any = genome.to_tokens(champion, 0)
        return cls(target=target, trees=trees, fallback_mm=fallback_mm, **more)

    def forecast(self, station: Station, period: Period) -> Forecast:
        """Forecast, in mm, each day of the period whose lags are known.

        Beyond the data's end it is enough to know the lags that the day's forecast reads.
        """
        matrix = self.target.lag_matrix(station, period)
        parts = [
            self._outputs(matrix.table),
            self._outputs(self.target.lags_ahead(station, period)),
        ]
        days, output = (np.concatenate(each) for each in zip(*parts, strict=True))
        finite, fallback = np.isfinite(output), np.array(self.fallback_mm)[month_index(days)]
        predicted = np.where(finite, np.maximum(output, 0, dtype="f8") / TENTHS_PER_MM, fallback)
        return Forecast(days, predicted, matrix.gaps, fallbacks=int((~finite).sum()))

    def describe(self) -> list[str]:
        """The formulas, and how to read them."""
        window = self.target.window
        return [
            *(f"{name} = {text}" for name, text in zip(self.names, self._formulas, strict=True)),
            "",
            f"r_tK is the {window}-day total K windows earlier, and r_yK that K years earlier.",
            "Formulas work in tenths of a mm, and an output below 0 becomes 0.",
        ]

    def stored(self) -> dict[str, Any]:
        """The model for `model.json`. `formulas` is for reading; `trees` is what is run."""
        return {"formulas": self._formulas, **self.model_dump(mode="json")}

    @classmethod
    def load(cls, stored: Any) -> Self:
        """Rebuild a model from `stored()`. Raises `ValueError` on a damaged one."""
        return cls.model_validate(stored)

    def branches(self, table: pa.Table) -> NDArray[np.int64]:
        """The tree that forecasts each row of a lag matrix, or −1 where that cannot be told."""
        return np.zeros(table.num_rows, np.int64)

    def _outputs(self, table: pa.Table) -> tuple[Days, NDArray[np.float32]]:
        evaluator, branches = Evaluator(self._genome, table), self.branches(table)
        output, known = np.zeros(table.num_rows, np.float32), np.zeros(table.num_rows, np.bool_)
        for tree, tokens in enumerate(self.trees):
            rows = branches == tree
            for lag in set(RAIN_LAGS).intersection(tokens):
                rows &= ~np.isnan(column_view(table, lag))
            output[rows], known[rows] = evaluator.outputs(self._packed, tree)[0, rows], True
        return column_view(table, "date")[known], output[known]

    @model_validator(mode="after")
    def _trees_are_well_typed(self) -> Self:
        _ = self._packed
        return self

    @cached_property
    def _genome(self) -> Genome:
        return Genome(dict.fromkeys(self.names, rain_primitives(RainGPSettings())))

    @cached_property
    def _packed(self) -> Population:
        return self._genome.from_tokens([self.trees], [[]])

    @property
    def _formulas(self) -> list[str]:
        return [formula(self._genome, self._packed, 0, tree) for tree in range(len(self.names))]
