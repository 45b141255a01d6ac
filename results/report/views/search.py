"""How a search went, island by island."""

import numpy as np
import pyarrow as pa

from ..html.chart import Chart
from ..html.page import Block, Columns, Fold, Note, Table
from ..html.scales import Axis
from ..wording import number

_STYLES = ("model", "baseline", "third", "fourth", "fifth", "sixth")
_MOST_LINES, _MOST_STEPS = 48, 200


def search_blocks(history: pa.Table | None) -> list[Block]:
    """Best fitness and mean size by generation. Bagged members count as islands of their own."""
    if history is None or not history.num_rows:
        return []
    columns = {name: history[name].to_numpy() for name in history.column_names}
    members, islands = columns["member"], columns["island"]
    bagged, split = members.max() > 0, islands.max() > 0
    lines = {}
    for member, island in sorted(set(zip(members.tolist(), islands.tolist(), strict=True))):
        names = [f"member {member + 1}"] * int(bagged)
        names += [f"island {island + 1}"] * int(split or not bagged)
        rows = np.flatnonzero((members == member) & (islands == island))
        rows = rows[np.argsort(columns["generation"][rows])]
        lines[", ".join(names)] = rows[:: -(len(rows) // _MOST_STEPS + 1)][::-1]
    drawn = dict(list(lines.items())[:_MOST_LINES])
    charts = [_chart("Convergence", "best fitness", columns, "best_fitness", drawn)]
    if columns["mean_size"].any():
        charts.append(_chart("Size", "mean nodes an individual", columns, "mean_size", drawn))
    blocks: list[Block] = [Columns(charts)]
    if len(lines) > len(_STYLES):
        blocks.append(Note(f"A line for each of {len(drawn)} of the {len(lines):,} populations."))
    if len(lines) > 1:
        names = "best_fitness", "median_fitness", "mean_size"
        ends = [[k, *(number(float(columns[n][r[-1]])) for n in names)] for k, r in lines.items()]
        table = Table(["Population", "Best fitness", "Median fitness", "Mean size"], ends)
        blocks.append(Fold("Each population's last generation", [table]))
    return blocks


def _chart(title: str, measure: str, columns: dict, name: str, lines: dict) -> Chart:
    x, y = columns["generation"], np.where(np.isfinite(columns[name]), columns[name], np.nan)
    across = Axis.over("generation", x, whole=True)
    chart = Chart(title, f"{measure} by generation", across, Axis.wide(measure, y))
    for k, (label, rows) in enumerate(lines.items()):
        style, label = (_STYLES[k], label) if len(lines) <= len(_STYLES) else ("many", "")
        draw = chart.line if len(rows) > 1 else chart.dots
        draw(x[rows], y[rows], style, label if len(lines) > 1 else "")
    return chart
