"""A fitted `series`: the linear autoregression, the guard's formulas, and the interval."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, model_validator

from ...engine import Genome
from ...engine.expressions import expression as expressions
from ...engine.expressions.algebra import Known, simplify
from ...engine.expressions.constants import with_digits
from ...engine.expressions.notation import as_text
from ...engine.kernel.scaling import slope_and_intercept
from ...storage.arrays import Floats, column_view, table_of
from ..guard.member import ScaledMember, outputs, packed
from ..guard.validation import Validation, choose_among, folds
from ..switches.units import mean_and_std
from .clock import Steps
from .inputs import Inputs, Rows
from .linear import Linear, Refitted, Training, Unit, centred, scaled, shortened, weighted
from .problem import formula_genome
from .settings import SeriesSettings

_BASELINE = "the linear autoregression"
_TAIL = 0.025


class Interval(BaseModel):
    """The forecast plus `lower` or `upper` times the error's usual size at that forecast."""

    lower: FiniteFloat
    upper: FiniteFloat
    centre: FiniteFloat = 0.0
    growth: FiniteFloat = 0.0

    @classmethod
    def fit(cls, forecasts: Floats, actual: Floats, blocks: Any, evidence: float) -> Self:
        """Quantiles of held-out errors. Their size follows the forecast, given evidence."""
        errors, (centre, std) = actual - forecasts, mean_and_std(forecasts)
        sizes = np.abs(errors) / (mean_and_std(np.abs(errors))[0] or 1.0) - 1
        level = (forecasts - centre) / std
        slope, _ = slope_and_intercept(level, sizes)
        supported = Validation.of(slope * level, sizes, blocks, evidence).weight > 0
        shape = cls(lower=0, upper=0, centre=centre, growth=slope / std if supported else 0.0)
        ordered = np.sort(errors / shape.size(forecasts))
        rank = max(math.floor(_TAIL * (len(ordered) + 1)) - 1, 0)
        ends = {"lower": min(float(ordered[rank]), 0), "upper": max(float(ordered[-1 - rank]), 0)}
        return shape.model_copy(update=ends)

    def size(self, forecasts: Floats) -> Floats:
        return np.maximum(1 + self.growth * (forecasts - self.centre), 0.25)


class SeriesGuard(BaseModel):
    """`weight` × the mean of the `members`, of which none is kept if they earned no weight."""

    weight: float = Field(ge=0, le=1)
    skill: float
    t_statistic: float
    verdict: str
    members: list[Refitted]
    functions: list[str]
    units: dict[str, Unit]
    flags: list[str]  # the inputs that were 0 or 1 on all training rows
    error_step: FiniteFloat

    @cached_property
    def genome(self) -> Genome:
        decomposed = any(member.rule for member in self.members)
        return formula_genome(list(self.units), self.functions, decomposed)

    @model_validator(mode="after")
    def _members_suit_the_genome(self) -> Self:
        rules = [member.rule for member in self.members if member.rule]
        if bool(self.weight) != bool(self.members) or {r.predictor for r in rules} - {*self.units}:
            raise ValueError("the guard's weight or rules do not suit its members")
        packed(self.genome, self.members)
        return self

    def correction(self, columns: Mapping[str, Floats], design: Floats) -> Floats:
        """What is added to the linear forecast. A member without a value counts as 0."""
        seen = scaled(columns, self.units).items()
        table = table_of({name: v.clip(-1e30, 1e30).astype(np.float32) for name, v in seen})
        found = np.nan_to_num(outputs(self.genome, self.members, table))
        pairs = zip(found, self.members, strict=True)
        signals = ((own + weighted(design, m.change)).clip(*m.bounds) for own, m in pairs)
        total = sum(signals, np.zeros(table.num_rows))
        return self.weight * self.error_step * total / max(len(found), 1)

    def formulas(self, member: ScaledMember) -> Iterator[str]:
        """A member's terms, simplified and in the table's units."""
        one, scale = packed(self.genome, [member]), self.error_step
        columns = {name: ("mul", 1 / u[1], centred(name, u)) for name, u in self.units.items()}
        known = Known(dict.fromkeys(self.flags, (0.0, 1.0)), self.flags)
        for at, term in enumerate(member.terms):
            tree = expressions.expression_of(self.genome, one, 0, at)
            tree = "mul", scale * term.slope, expressions.substitute(tree, columns)
            whole = expressions.mark_protected(("add", scale * term.offset, tree), None)
            yield as_text(with_digits(simplify(whole, known), 4), False)

    def rule(self, member: ScaledMember) -> dict[str, Any] | None:
        """A member's rule in the table's units."""
        if not (rule := member.rule):
            return None
        origin, step = self.units[rule.predictor]
        ends = {
            end: shortened(origin + step * getattr(rule, end), step) for end in ("lower", "upper")
        }
        return {"predictor": rule.predictor, **ends}


class SeriesModel(BaseModel):
    """All that a forecast needs. It has seen the rows up to the step `last_step`."""

    series: Inputs
    linear: Linear
    evolved: SeriesGuard
    interval: Interval
    last_step: int

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        inputs, zero = self.series, np.zeros(1, np.int64)
        values = dict.fromkeys([inputs.target, *inputs.encoding.inputs], np.zeros(1))
        self.forecast(Rows(zero, zero, values), zero)
        return self

    @classmethod
    def of(
        cls, training: Training, fronts: Sequence[list[ScaledMember]], settings: SeriesSettings
    ) -> Self:
        """Choose among each fold's formulas, and weigh them by their held-out errors."""
        units, table = training.units, training.table
        genome = formula_genome(list(units), settings.functions, settings.decompose)
        refitted, held_out = [], []
        for fold, front in zip(folds(column_view(table, "date"), len(fronts)), fronts, strict=True):
            members, signals = zip(*(training.refit(fold, genome, m) for m in front), strict=True)
            refitted.append(members)
            held_out.append(np.array(signals))
        chosen: Any = choose_among(refitted, held_out, table, settings.evidence)
        weight = chosen.validation.weight
        guard = SeriesGuard(
            **vars(chosen.validation),
            verdict=chosen.verdict(_BASELINE, "blocks of time"),
            members=chosen.members if weight else [],
            functions=list(settings.functions),
            units=units,
            flags=[name for name in units if np.isin(column_view(table, name), (0, 1)).all()],
            error_step=training.error_step,
        )
        forecasts = training.held_out + weight * training.error_step * chosen.signal
        return cls(
            series=training.inputs,
            linear=training.linear,
            evolved=guard,
            interval=Interval.fit(forecasts, training.actual, chosen.days, settings.evidence),
            last_step=int(column_view(table, "step")[-1]),
        )

    def forecast(self, rows: Rows, steps: Steps) -> dict[str, Floats]:
        """The forecast, its interval and the baselines, for steps that are `Inputs.complete`."""
        columns = self.series.columns(rows, steps)
        design = self.linear.design(columns.linear)
        linear = self.linear.of(design, self.linear.weights)
        predicted = linear + self.evolved.correction(columns.formulas, design)
        size = self.interval.size(predicted)
        return {
            "predicted": predicted,
            "lower": predicted + self.interval.lower * size,
            "upper": predicted + self.interval.upper * size,
            "seasonal_naive": rows.at(self.series.target, steps - self.series.naive_lag),
            "linear": linear,
        }

    def for_reading(self) -> dict[str, Any]:
        """The formulas and the guard as every model's file has them. No forecast reads these."""
        guard = self.evolved
        members = [{"formulas": [*guard.formulas(m)], "rule": guard.rule(m)} for m in guard.members]
        change = np.mean([m.change for m in guard.members] or [0.0], axis=0)
        linear = self.linear.text(guard.weight * guard.error_step * change)
        texts = [linear, *(text for each in members for text in each["formulas"])]
        summary = guard.model_dump(include={"weight", "skill", "t_statistic", "verdict"})
        note = f"The baseline is {_BASELINE}, refitted together with any formulas."
        return {"formulas": texts, "guard": {**summary, "usual": note, "members": members}}
