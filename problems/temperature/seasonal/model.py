"""A fitted formula for a monthly index."""

from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, Field, FiniteFloat, model_validator

from ....engine import Population, formula
from ....weather import Forecast, MonthlyIndex, Period, Station, month_index
from ....weather.schema import StorableModel
from ....weather.temperature.monthly_inputs import MonthlyInputs
from ....weather.temperature.monthly_lags import Origins, month_count
from ...forecasting import StoredTree, calendar_means
from .grammar import genome_of
from .iteration import Iteration


class SeasonalModel(StorableModel):
    """One formula, which forecasts month after month and feeds on its own output.

    Where that is not finite or leaves `limits`, the calendar month's `fallback` replaces it.
    """

    model_config = ConfigDict(serialize_by_alias=True)

    target: MonthlyIndex
    inputs: MonthlyInputs = Field(alias="language")
    first_month: date
    tree: StoredTree
    limits: tuple[FiniteFloat, FiniteFloat]
    fallback: list[FiniteFloat] = Field(min_length=12, max_length=12)

    @classmethod
    def of(
        cls,
        target: MonthlyIndex,
        inputs: MonthlyInputs,
        champion: Population,
        history: Station,
        train: Period,
    ) -> Self:
        """The model of an individual.

        Its fallbacks are the training months' means. Its limits are their range, widened by as
        much again on each side.
        """
        days = target.origins(train).astype("datetime64[D]")
        values = target.observed(history, days)
        months, values = month_index(days[~np.isnan(values)]), values[~np.isnan(values)]
        low, high = float(values.min()), float(values.max())
        tree: Any = genome_of(inputs).to_tokens(champion, 0)[0]
        return cls(
            target=target,
            language=inputs,
            first_month=train.first.replace(day=1),
            tree=tree,
            limits=(round(2 * low - high, 3), round(2 * high - low, 3)),
            fallback=[round(mean, 3) for mean in calendar_means(months, values)],
        )

    def forecast(self, station: Station, period: Period) -> Forecast:
        """Forecast the period's months from the first day of each month whose lags are known."""
        target = self.target
        origins = Origins.of(target, station, period, self.inputs.order)
        issued, days, inside = target.ahead(origins.months, period)
        usable = origins.usable
        kept = inside & usable[:, None]
        predicted, replaced = np.zeros(days.shape), np.zeros(days.shape, np.bool_)
        if usable.any():
            t = month_count(origins.months[usable], np.datetime64(self.first_month))
            iteration = Iteration(
                self.inputs, origins.lags[usable], t, target.horizon, target.index.floor
            )
            fallback = np.array(self.fallback)[month_index(days[usable])]
            predicted[usable], replaced[usable] = iteration.forecasts(
                self._packed, self.limits, fallback
            )
        gaps, fallbacks = origins.gaps(inside, kept), int(replaced[kept].sum())
        return Forecast(days[kept], predicted[kept], gaps, fallbacks, issued[kept])

    def describe(self) -> list[str]:
        """The formula, and how to read it."""
        legend = [f"t counts months, from 1 in {self.first_month:%Y-%m}."]
        if self.inputs.order:
            legend = ["yK is the index K months earlier, or its forecast where that is not known."]
        if self.inputs.windows:
            legend.append("meanK and sdK are the mean and standard deviation of y1 to yK.")
        if self.target.index.floor == 0:
            legend.append("An output below 0 becomes 0.")
        return [f"{self.target.index.name} = {self.formulas()[0]}", "", *legend]

    def formulas(self) -> list[str]:
        return [formula(genome_of(self.inputs), self._packed, 0)]

    @model_validator(mode="after")
    def _tree_is_well_typed(self) -> Self:
        _ = self._packed
        return self

    @cached_property
    def _packed(self) -> Population:
        return genome_of(self.inputs).from_tokens([[self.tree]], [[]])
