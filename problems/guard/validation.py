"""How large the formulas may be, and what weight they earn, on years that they have not seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from ...engine import Genome
from ...storage.arrays import arrow_table, column_view
from ...weather import Days, Floats
from .member import Member, outputs
from .record import blocks_of, total

LEAST_YEARS = 5
_LEAST_SKILL = 0.002  # less is not worth a formula


@dataclass(frozen=True)
class Trial:
    """How a signal did on unseen rows. `skill` is the share of the RMSE that it took off.

    `standard_errors` is the t statistic of its slope. That of the skill is about half as large.
    """

    weight: float = 0.0
    skill: float = 0.0
    standard_errors: float = 0.0

    @classmethod
    def of(cls, signal: Floats, target: Floats, days: Days, evidence: float) -> Self:
        """The least-squares weight, shrunk to 0 as its t statistic falls to `evidence`.

        Windows overlap and weather persists, so the standard error is that of whole years.
        """
        _, year = np.unique(days.astype("datetime64[Y]"), return_inverse=True)
        yearly, squares = np.bincount(year, signal * target), total(signal**2)
        if len(yearly) < LEAST_YEARS or total(yearly) <= 0:
            return cls()
        spread = (
            total((yearly - total(yearly) / len(yearly)) ** 2) * len(yearly) / (len(yearly) - 1)
        )
        t = min(total(yearly) / max(spread, 1e-300) ** 0.5, 1e6)
        weight = min(total(yearly) / squares, 1) * max(1 - (evidence / t) ** 2, 0)
        skill = 1 - (total((target - weight * signal) ** 2) / total(target**2)) ** 0.5
        if skill < _LEAST_SKILL:
            return cls(standard_errors=round(t, 2))
        return cls(round(weight, 6), round(skill, 6), round(t, 2))


def choose(
    genome: Genome, fronts: Sequence[list[Member]], table: pa.Table, evidence: float
) -> tuple[list[Member], Floats, Trial]:
    """A formula from each member's front, their outputs on the members' own blocks, and the trial.

    One limit on size serves all members. To pick each on its own block would fit the blocks.
    """
    days, target = column_view(table, "date"), column_view(table, "target").astype(np.float64)
    blocks = blocks_of(days, len(fronts))
    unseen = [
        np.nan_to_num(outputs(genome, front, rows_of(table, blocks == block)))
        for block, front in enumerate(fronts)
    ]
    options = []
    for limit in sorted({member.size for front in fronts for member in front}):
        picks = [
            max((at for at, member in enumerate(front) if member.size <= limit), default=0)
            for front in fronts
        ]
        signal = np.concatenate([rows[at] for rows, at in zip(unseen, picks, strict=True)])
        chosen = [front[at] for front, at in zip(fronts, picks, strict=True)]
        options.append((chosen, signal, Trial.of(signal, target, days, evidence)))
    return max(options, key=lambda option: (option[2].skill, option[2].standard_errors))


def rows_of(table: pa.Table, rows: np.ndarray) -> pa.Table:
    """Some rows of a lag matrix."""
    columns = {name: column_view(table, name)[rows] for name in table.column_names}
    return arrow_table(columns.pop("date"), columns)
