"""The table of the best formula at each size, for `result.json` and the terminal."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine.expressions.expression import PROTECTED
from ...engine.expressions.formula import Formula, summary
from ...engine.kernel.scaling import rms
from ...storage.arrays import column_view
from ..solution import Solution
from .choice import Switches

_NOTE = "guarded_div(a, b) is a / b, or 1 where b is 0. guarded_log(a) is log(abs(a)), or 0 at 0."
_OPTIMISTIC = (
    "leave-1-out is optimistic: only the constants are fitted without the row, not the form."
)


def front_report(
    switches: Switches, solution: Solution, test: pa.Table | None = None
) -> tuple[Mapping[str, Any], list[str]]:
    """Each size's error in training, and on the `test` rows, which have chosen nothing."""
    if not (switches.has_formulas and switches.settings.simplify):
        return {}, []
    front, chosen = switches.front(solution)
    measure, records = "RMSE" if switches.target.final.plain else "loss", [*map(summary, front)]
    header, cells = f"train {measure}", [f"{each.error:>10.4g}" for each in front]
    if front[0].held_out is not None:
        header += "  leave-1-out"
        cells = [f"{cell}  {each.held_out:>11.4g}" for cell, each in zip(cells, front, strict=True)]
    if test is not None and (errors := _test_errors(switches, solution, front, test)):
        header += f"   test {measure}"
        for index, error in enumerate(errors):
            records[index][f"test_{measure.lower()}"] = error if np.isfinite(error) else None
            cells[index] += f"  {error:>10.4g}"
    lines = ["", f"  size  {header}  best formula at each size (* is the model)"]
    for index, each in enumerate(front):
        lines.append(f"{'*' if index == chosen else ' '} {each.size:>4}  {cells[index]}  {each}")
    notes = [_OPTIMISTIC] if front[0].held_out is not None else []
    notes += [_NOTE] if any(PROTECTED in line for line in lines) else []
    lines += ["", *notes] if notes else []
    return {"chosen": chosen, "front": records}, lines


def _test_errors(
    switches: Switches, solution: Solution, front: list[Formula], test: pa.Table
) -> list[float]:
    target = switches.target.final
    columns = {name: column_view(test, name) for name in test.column_names}
    actual, weights = columns[target.column], columns[target.weights] if target.weights else None
    if not (len(actual) and (weights is None or weights.any())):
        return []
    with np.errstate(all="ignore"):
        outputs = [each.predict(columns) for each in front]
        if target.plain:
            return [rms(each - actual) for each in outputs]
        others = switches.outputs(solution, test)[1 : target.loss.trees]
    return [target.loss([each, *others] if others else each, actual, weights) for each in outputs]
