"""Classification: a formula for the log odds of each class against the rest."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...storage.arrays import arrow_column, column_view
from .problem import Regression
from .settings import ClassificationSettings


class Classification(Regression):
    """Symbolic classification: a formula for the log odds of each of a column's classes.

    The table's target numbers the classes from 0. Two classes need one search. With more, each
    class is searched for by a member of its own, or by `members` bagged ones.
    """

    Settings = ClassificationSettings
    _evoray_classifies = True

    def __init__(self, settings: Any, table: pa.Table) -> None:
        count = int(column_view(table, self.target_of(settings)).max(initial=0)) + 1
        self._searches, self._bagged = count if count > 2 else 1, settings.members
        members = self._searches * self._bagged
        super().__init__(settings.model_copy(update={"members": members}), table)

    @cached_property
    def data(self) -> Mapping[str, NDArray[Any]]:
        """The target is whether a row's class is above 0, smoothed as by Platt (1999).

        A formula that separates the classes would otherwise claim certainty.
        """
        columns = {name: column_view(self.table, name) for name in self.table.column_names}
        inside = columns[self.target] > 0
        ones, zeros = inside.sum(), (~inside).sum()
        return columns | {self.target: np.where(inside, (ones + 1) / (ones + 2), 1 / (zeros + 2))}

    def member_table(self, member: int, rng: np.random.Generator) -> pa.Table:
        table = self.resample(rng) if self._bagged > 1 else self.table
        if self._searches == 1:
            return table
        inside = column_view(table, self.target) == member // self._bagged
        place = table.column_names.index(self.target)
        return table.set_column(place, self.target, arrow_column(inside.astype(np.float64)))
