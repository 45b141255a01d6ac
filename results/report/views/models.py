"""A stored model for reading: its formulas, its rules, and what their symbols mean.

It needs only `formulas`. Whatever else a model stores is shown if it has a known shape.
"""

import re
from collections.abc import Callable, Iterator
from itertools import permutations
from typing import Any

import numpy as np

from ....problems.forecasting import TENTHS_PER_MM
from ....problems.guard.seasonal_mean import MonthlyMean, RainMean
from ....problems.guard.slow_variation import describe_level
from ....weather import RAIN_LAGS, Days, MonthlyIndex
from ....weather.seasons import SeasonalCurve
from ...front import gene_text
from ...model_file import HEADER, migrated, stored_guard
from ..html.chart import Axis, Chart
from ..html.mathml import typeset
from ..html.page import Block, Calendar, Code, Details, Equation, Month, Note, Subsection, Table
from ..stored_run import DAMAGE, StoredRun
from ..wording import number, percent
from .forecasts import axis_title, unit_of
from .time_input import time_legend

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MAX_FORMULAS, _MAX_MEMBERS = 12, 30
_BRANCHES = ("b1", "b2", "b3")
_ORDERS = list(permutations(_BRANCHES))  # as stored rules number them, from 1
_VARIABLES = {
    r"\br_[ty]\d": "r_tK is the rain total K windows earlier, and r_yK that K years earlier.",
    r"\by\d": "yK is the index K months earlier, or its forecast where that is not known.",
    r"\b(mean|sd)\d": "meanK and sdK are the mean and standard deviation of the last K months.",
    r"\bT\d": "TK is the anomaly from the seasonal mean K days earlier.",
}
_GUARDED_VARIABLES = {
    r"\by\d": "yK is the anomaly K months earlier, in standard deviations.",
    r"\b(mean|sd)\d": "meanK and sdK are the mean and standard deviation of the last K anomalies.",
    r"\br_[ty]": "Formulas work in tenths of a mm.",
}
_PROTECTIONS = {
    r"/|div\(": "a division by 0 gives 1",
    r"\blog\(|_log\(": "the logarithm of 0 is 0",
    r"\^": "a negative base has its power rounded to a whole number",
    r"\bmod\(": "mod by 0 gives 0",
}


def model_blocks(run: StoredRun, most_members: int = _MAX_MEMBERS) -> list[Block]:
    """Each member's formulas and rules, the first open and the others folded."""
    model, blocks = run.model, []
    guard = stored_guard(model)
    is_ensemble = migrated(model)[HEADER]["kind"] == "ensemble"
    members = model.get("members") if is_ensemble else guard.get("members")
    whole = isinstance(members, list) and all(isinstance(m, dict) and _texts(m) for m in members)
    members = members if whole and members else [model]
    if guard:
        blocks += _optional(_guard, model)
        blocks += (climatology := _optional(_climatology, run))
        evolved = {text for each in members if each is not model for text in _texts(each)}
        shown = evolved | ({"usual"} if climatology else set())
        if baseline := [text for text in _texts(model) if text not in shown]:
            blocks.append(Subsection("The baseline", _member(run, {"formulas": baseline})))
    if len(members) > 1:
        first = members[:most_members]
        rest = f" The first {len(first)} are shown." if len(first) < len(members) else ""
        details = [Details(f"Member {k}", _member(run, m), k == 1) for k, m in enumerate(first, 1)]
        joined = [f"The model joins {len(members)} bagged members.{rest}", *details]
        blocks += [Subsection("The evolved anomaly", joined)] if guard else joined
    elif not guard or members[0] is not model:
        blocks += _member(run, members[0])
    if legend := " ".join(_legend(run, members[0], bool(guard))):
        blocks.append(Note(legend))
    return blocks + _optional(_front, run.result)


def _optional(view: Callable[[Any], list[Block]], stored: Any) -> list[Block]:
    """A plug-in may use any key for its own ends, so another shape is no error."""
    try:
        return view(stored)
    except DAMAGE:
        return []


def _texts(member: dict[str, Any]) -> list[str]:
    formulas = member.get("formulas")
    return list(map(str, formulas)) if isinstance(formulas, list) else []


def _evolved(run: StoredRun) -> bool:
    return bool(run.result["search"].get("evaluations"))


def _writes_abs(run: StoredRun) -> bool:
    """Whether the model is finished formulas, whose text has `abs` wherever it is needed."""
    match run.model:
        case {"solutions": [{"more": {"front": _}}, *_]}:
            return True
    return False


def _member(run: StoredRun, member: dict[str, Any]) -> list[Block]:
    texts = _texts(member)
    names = ["f"] if len(texts) == 1 else [f"f{k + 1}" for k in range(len(texts))]
    if any(map(member.get, ("rules", "rule", "classifier"))) and len(texts) >= len(_BRANCHES):
        names = [*_BRANCHES, *(names[3:] if run.result.get("code") else ["season"])]
    if "shares" in member and (classes := run.result.get("classes")):
        modelled = classes if len(classes) > 2 else classes[1:]
        names = [
            f"log odds of {modelled[k * len(modelled) // len(texts)]}" for k in range(len(texts))
        ]
    # A column called a-b must not read as a difference. Regression puts it between backticks.
    inputs = run.model.get("inputs")
    inputs = map(str, inputs) if isinstance(inputs, list) and "known_until" not in run.model else []
    ambiguous = [name for name in inputs if not name.isidentifier()]
    blocks: list[Block] = []
    for name, text in zip(names, texts[:_MAX_FORMULAS], strict=False):
        bare, own = re.sub("`[^`]*`", "", text), bool(run.result.get("code"))
        unclear = any(each in bare for each in ambiguous)
        options = {"library": not own, "place": len(blocks), "positive": RAIN_LAGS}
        options["protected"] = _evolved(run) and not _writes_abs(run)
        blocks.append(Equation(name, text, [] if unclear else typeset(name, text, **options)))
    if len(texts) > _MAX_FORMULAS or any(block.lines for block in blocks):
        title = f"All {len(texts):,} lines as text" if len(texts) > _MAX_FORMULAS else "As text"
        blocks.append(Details(title, [Code("\n".join(texts))]))
    for view in (_calendar, _one_rule, _classifier, _genes):
        blocks += _optional(view, member)
    return blocks


def _month(name: str, predictor: str, bounds: list[float], order: int, above: str = "≥") -> Month:
    is_rain = predictor in RAIN_LAGS
    lower, upper = (f"{end / TENTHS_PER_MM:.1f} mm" if is_rain else number(end) for end in bounds)
    ranges = f"≤ {lower}", "between", f"{above} {upper}"
    return Month(name, str(predictor), list(zip(ranges, _ORDERS[order - 1], strict=True)))


def _calendar(member: dict[str, Any]) -> list[Block]:
    months = []
    for name, rule in zip(_MONTHS, member["rules"], strict=True):
        tenths = [rule[end]["tenths_mm"] for end in ("lower", "upper")]
        months.append(_month(name, rule["predictor"], tenths, rule["order"]))
    low, high = (member[end]["tenths_mm"] / TENTHS_PER_MM for end in ("lc", "uc"))
    note = Note(
        f"Each month looks at one earlier total, and picks a formula. b1 was bred for totals up to "
        f"{low:.1f} mm, b3 for those from {high:.1f} mm on, and b2 for the rest."
    )
    return [Subsection("Rules by month", [Calendar(months), note])]


def _one_rule(member: dict[str, Any]) -> list[Block]:
    rule = member["rule"]
    month = _month("All year", rule["predictor"], [rule["lower"], rule["upper"]], 1, ">")
    text = "One input picks b1, b2 or b3, which gives the anomaly."
    if len(_texts(member)) > len(_BRANCHES):
        text += " The other formulas are added to it."
    return [Subsection("Rule", [Calendar([month]), Note(text)])]


def _classifier(member: dict[str, Any]) -> list[Block]:
    text = "A classifier of the lags picks the formula. It is stored in model.json."
    return [text] if member["classifier"] else []


def _genes(member: dict[str, Any]) -> list[Block]:
    rows = [
        [name, gene_text(value) if isinstance(value, list) else str(value)]
        for name, value in member["genes"].items()
    ]
    return [Table(["Gene", "Value"], rows)] if rows else []


def _guard(model: dict[str, Any]) -> list[Block]:
    guard = model["guard"]
    weight = f"with a weight of {guard['weight']:.2f}"
    if "spreads" in model:
        weights = ", ".join(f"{each:.2f}" for each in model["weights"])
        weight = f"times the month's standard deviation, with weights of {weights} by month ahead"
    elif len(by_horizon := model.get("horizon_weights") or []) > 1:
        weights = ", ".join(f"{each:.2f}" for each in by_horizon)
        weight = f"with weights of {weights} by {'window' if 'ratios' in model else 'day'} ahead"
    joined = (
        f"The forecast is the baseline plus the members' mean {weight}. Each formula is clipped "
        "to its range in training."
    )
    return [str(guard["usual"]), joined if guard["weight"] else "No evolved formula is kept."]


def _front(result: dict[str, Any]) -> list[Block]:
    first = result["reports"][0]
    rows, error = [], "loss" if "loss" in first["front"][0] else "rmse"
    keys = {error: "Training", "held_out": "Leave-one-out", f"test_{error}": "Test"}
    keys = {key: split for key, split in keys.items() if key in first["front"][0]}
    for k, each in enumerate(first["front"]):
        mark = " (chosen)" if k == first["chosen"] else ""
        rows.append(
            [each["formula"] + mark, str(each["size"]), *(number(each[key]) for key in keys)]
        )
    headers = (f"{split} {error.replace('rmse', 'RMSE')}" for split in keys.values())
    table = Table(["Formula", "Size", *headers], rows)
    note = (
        "Leave-one-out is optimistic: only the constants are fitted without the row, not the form."
    )
    blocks: list[Block] = [table, note] if "held_out" in keys else [table]
    return [Details("The best formula of each size", blocks)]


def _legend(run: StoredRun, member: dict[str, Any], guarded: bool) -> Iterator[str]:
    text, own = " ".join(_texts(run.model) + _texts(member)), run.result.get("code")
    variables = _VARIABLES | _GUARDED_VARIABLES if guarded else _VARIABLES
    if guarded and "series" in run.model and "inputs_used" in run.result:
        yield from ("NAME_lagK is the column K steps earlier.", *run.result["inputs_used"])
        return
    if guarded or ("inputs" not in run.model and not own):
        yield from (meaning for pattern, meaning in variables.items() if re.search(pattern, text))
    if "fallback_mm" in member and not own:
        yield "Formulas work in tenths of a mm, and an output below 0 becomes 0."
    if re.search(r"\bt\b", text) and (guarded or not own):
        yield from time_legend(run.model, member, guarded)
    if "equation" in member and not own:
        yield f"The season, the chosen formula and a weight join by equation {member['equation']}."
    rules = [rule for pattern, rule in _PROTECTIONS.items() if re.search(pattern, text)]
    if _writes_abs(run):
        rules = [rule for rule in rules if rule != _PROTECTIONS[r"\^"]]
        if re.search(r"sqrt\(|log\(|\^\d+\.", text):
            rules.append("a root or a logarithm of a negative value is that of its absolute value")
    if own and "(" in text:
        yield "Functions are as the plug-in declares them. evoray's own sqrt and log take |x|."
    if _evolved(run) and rules:
        whose = "evoray's functions" if own else "Functions"
        yield f"{whose} are protected: {'; '.join(rules)}."


def _climatology(run: StoredRun) -> list[Block]:
    """A guarded model's seasonal mean, in the year after the data that it learnt from."""
    model = run.model
    year = (np.datetime64(model["known_until"]) + 1).astype("datetime64[Y]")
    days = np.arange(year, year + 1, dtype="datetime64[D]")
    view = _daily_mean
    if "usual" in model:
        view = _rain_mean if "knots_mm" in model["usual"] else _monthly_mean
    blocks = view(model, days)
    if share := model.get("level_share"):
        blocks.append(Note(f"A forecast adds the recent level: {describe_level(share)}."))
    return [Subsection("The seasonal mean", blocks)]


def _rain_mean(model: dict[str, Any], days: Days) -> list[Block]:
    mean = RainMean.model_validate(model["usual"])
    trend = f"Its trend is {percent(10 * mean.trend, True)} a decade, until {mean.timeline.until}."
    return [_curve(model, days[::4], mean), Note(f"Each total is drawn at its first day. {trend}")]


def _monthly_mean(model: dict[str, Any], days: Days) -> list[Block]:
    mean = MonthlyMean.model_validate(model["usual"])
    firsts = days[days == days.astype("datetime64[M]")]
    means = mean.at(firsts).clip(MonthlyIndex.model_validate(model["target"]).index.floor)
    cells = [list(map(number, each.tolist())) for each in (means, mean.sd(firsts))]
    year = f"{days[0].item().year}, in {unit_of(model)}"
    trend = f"{10 * mean.trend:+z.2f}".replace("-", "−")
    return [
        Table([year, "Mean", "Standard deviation"], list(zip(_MONTHS, *cells, strict=True))),
        Note(f"Its trend is {trend} standard deviations a decade, until {mean.timeline.until}."),
    ]


def _daily_mean(model: dict[str, Any], days: Days) -> list[Block]:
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
