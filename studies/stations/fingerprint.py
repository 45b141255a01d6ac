"""Whether a stored model is given the data that it was fitted to.

Names do not show it: a file may be renamed, or be read in another unit. Nor does a hash, because a
record grows every day. So the years that both records hold are compared.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...results.run import RESULT_FILE
from ...runtime.errors import InputError
from ...storage.documents import read_document
from ...weather import Forecaster, RainTotal, Station
from .summary import annual_figures

# These tolerances exceed what a change of unit or a provider's corrections do to a year.
_RAIN_SHARE, _RAIN_MM, _MEAN_C = 0.05, 1.0, 0.3


def data_mismatch_warning(run: Path, model: Forecaster, station: Station) -> str | None:
    """A warning if the run's `result.json` records other data. A model can do without that file."""
    with suppress(InputError, KeyError, TypeError, ValueError):
        result = read_document((run if run.is_dir() else run.parent) / RESULT_FILE, "result", "")
        return _difference(result["data"], station, isinstance(model.target, RainTotal))
    return None


def _difference(fitted: dict[str, Any], station: Station, rain: bool) -> str | None:
    same_name = fitted["station"] == station.name
    other = f"{fitted['station']}, not to" if not same_name else "other values of"
    start = f"Warning: the model was fitted to {other} {station.name}"
    variable, what, unit = ("prcp_mm", "rain", "mm") if rain else ("mean_c", "mean", "°C")
    then = dict(_years(fitted.get("annual"), variable))
    now = dict(_years(annual_figures(station), variable))
    shared = sorted(then.keys() & now.keys())
    for key in reversed(shared):
        if abs(now[key] - then[key]) > (_RAIN_SHARE * then[key] + _RAIN_MM if rain else _MEAN_C):
            return (
                f"{start}. The {what} of {key[0]} was {then[key]:z.1f} {unit} there, and is "
                f"{now[key]:z.1f} {unit} here. Check the file, its units and its columns."
            )
    if shared:
        return None
    if not same_name:
        return f"{start}."
    old = _units([each["units"] for each in fitted["origins"]], rain)
    new = _units([each.units for each in station.origins], rain)
    if old and new and old != new:
        return f"Warning: {station.name} is read in {new}, and was read in {old} to fit the model."
    return None


def _years(annual: Any, variable: str) -> Iterator[tuple[tuple[int, int], float]]:
    """Each figure by its year and its count of missing days, so that equal gaps are compared."""
    if annual and variable in annual["values"]:
        pairs = zip(annual["values"][variable], annual["missing_days"][variable], strict=True)
        for year, (value, missing) in enumerate(pairs, annual["first_year"]):
            if value is not None:
                yield (year, missing), value


def _units(files: list[dict[str, str]], rain: bool) -> str:
    units = {unit for each in files for role, unit in each.items() if (role == "prcp") == rain}
    return " and ".join(sorted(units))
