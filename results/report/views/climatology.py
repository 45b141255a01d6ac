"""A guarded model's seasonal mean, which is all of its forecast where evolution added nothing."""

from typing import Any

import numpy as np

from ....problems.guard.seasonal_mean import MonthlyMean, RainMean
from ....weather import Days, MonthlyIndex
from ....weather.seasons import SeasonalCurve
from ..html.chart import Axis, Chart
from ..html.mathml import typeset
from ..html.page import Block, Equation, Note, Subsection, Table
from ..stored_run import StoredRun
from ..wording import number, percent
from .forecasts import axis_title, unit_of

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def climatology_blocks(run: StoredRun) -> list[Block]:
    """The mean as the model's own code gives it, in the year after the data that it learnt from."""
    model = run.model
    year = (np.datetime64(model["known_until"]) + 1).astype("datetime64[Y]")
    days = np.arange(year, year + 1, dtype="datetime64[D]")
    view = _days if "usual" not in model else _rain if "knots_mm" in model["usual"] else _months
    return [Subsection("The seasonal mean", view(model, days))]


def _rain(model: dict[str, Any], days: Days) -> list[Block]:
    mean = RainMean.model_validate(model["usual"])
    trend = f"Its trend is {percent(10 * mean.trend, True)} a decade, until {mean.timeline.until}."
    return [_curve(model, days[::4], mean), Note(f"Each total is drawn at its first day. {trend}")]


def _months(model: dict[str, Any], days: Days) -> list[Block]:
    mean = MonthlyMean.model_validate(model["usual"])
    firsts = days[days == days.astype("datetime64[M]")]
    means = mean.at(firsts).clip(MonthlyIndex.model_validate(model["target"]).index.floor)
    cells = [list(map(number, each.tolist())) for each in (means, mean.sd(firsts))]
    year = f"{days[0].item().year}, in {unit_of(model)}"
    trend = f"{10 * mean.trend:+z.2f}".replace("-", "−")
    return [
        Table([year, "Mean", "Standard deviation"], list(zip(MONTHS, *cells, strict=True))),
        Note(f"Its trend is {trend} standard deviations a decade, until {mean.timeline.until}."),
    ]


def _days(model: dict[str, Any], days: Days) -> list[Block]:
    mean = SeasonalCurve.model_validate(model["mean"])
    text = mean.formula()
    return [
        _curve(model, days[::4], mean),
        Equation("usual", text, typeset("usual", text, protected=False, place=2)),
        Note(
            f"a is the angle of the day in its year, and years count from {mean.origin}. The "
            "formulas below give the anomaly from this mean."
        ),
    ]


def _curve(model: dict[str, Any], days: Days, mean: RainMean | SeasonalCurve) -> Chart:
    values, x = mean.at(days), days.astype(float)
    about = f"The seasonal mean runs from {number(values.min())} to {number(values.max())}"
    chart = Chart("usual", about, Axis.of_days(x), Axis.over(axis_title(model), values))
    chart.line(x, values, "model")
    return chart
