"""The evolved part of a guarded model, and the account that it gives of itself."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, Field

from ...engine import Genome
from ...weather import Days, Floats, Period
from .member import Member, outputs, packed
from .validation import LEAST_YEARS, Trial


class Guard(BaseModel):
    """`weight` × the mean of the `members`. Formulas that earned no weight are not kept.

    `skill` and `standard_errors` are those of the validation. `usual` names the years learnt from.
    """

    weight: float = Field(ge=0, le=1)
    skill: float
    standard_errors: float
    verdict: str
    usual: str
    members: list[Member]

    @classmethod
    def of(
        cls,
        members: Sequence[Member],
        trial: Trial,
        days: Days,
        record: Period,
        train: Period,
        plain: str,
    ) -> Self:
        """`days` are those of the validation, and `plain` names what the formulas had to beat."""
        years = len(np.unique(days.astype("datetime64[Y]")))
        if trial.weight:
            verdict = (
                f"On unseen years the formulas took {trial.skill:.1%} off the error of {plain}, "
                f"and earned a weight of {trial.weight:.2f} (their slope is "
                f"{trial.standard_errors:.1f} standard errors above 0). Only the test is free of "
                "that choice."
            )
        else:
            reason = f"on {years} unseen years no formula did reliably better than {plain}"
            if years < LEAST_YEARS:
                reason = f"it takes {LEAST_YEARS} years to show that a formula beats {plain}"
            verdict = f"Evolution added nothing: {reason}. The forecast is {plain} alone."
        more = ", not only from the training period" * (record != train)
        return cls(
            **vars(trial),
            verdict=verdict,
            usual=f"The model learns from all of {record}{more}.",
            members=[*members] if trial.weight else [],
        )

    def signal(self, genome: Genome, table: pa.Table) -> Floats:
        """The members' mean for each row, unweighted. One without a value counts as 0."""
        found = np.nan_to_num(outputs(genome, self.members, table))
        return sum(found, np.zeros(table.num_rows)) / max(len(found), 1)

    def require_language(self, genome: Genome, predictors: Sequence[str] = ()) -> None:
        """Raise `ValueError` if the members are missing, or not of this genome."""
        if bool(self.weight) != bool(self.members):
            raise ValueError("the guard has a weight without members, or members without a weight")
        if self.members:
            packed(genome, self.members)
        for rule in (member.rule for member in self.members):
            if (rule.predictor not in predictors) if rule else predictors:
                raise ValueError("a member's rule is missing, or reads no lag")

    def formulas(self, genome: Genome) -> list[str]:
        """Every member's terms in turn."""
        return [text for member in self.members for text in member.formulas(genome)]

    def stored(self, genome: Genome) -> dict[str, Any]:
        """For `model.json`, with each member's `formulas` for reading."""
        members = [
            {"formulas": each.formulas(genome), **each.model_dump(mode="json")}
            for each in self.members
        ]
        return self.model_dump(mode="json") | {"members": members}

    def describe(self, genome: Genome) -> list[str]:
        """The verdict, and each member's rule and formulas."""
        lines = [self.verdict, self.usual]
        for number, member in enumerate(self.members, 1):
            lines += ["", f"Member {number}:"]
            if rule := member.rule:
                lines[-1] += (
                    f" b1 if {rule.predictor} <= {rule.lower:g}, b2 if <= {rule.upper:g}, else b3"
                )
            named = zip(genome.trees, member.formulas(genome), strict=True)
            lines += [f"  {name} = {text}" for name, text in named]
        return lines
