"""Made-up weather in whole tenths and whole US units, to be written in each provider's form."""

import io
import zipfile
from datetime import date, timedelta

import numpy as np
import pytest

from evoray.runtime.options import command_line
from evoray.weather import DataError, read_station

_RANDOM = np.random.default_rng(7)
DAYS = [date(2019, 12, 1) + timedelta(k) for k in range(62)]
RAIN = (_RANDOM.integers(0, 300, 62) * (_RANDOM.random(62) < 0.5)).tolist()
LOW = _RANDOM.integers(-80, 60, 62).tolist()
HIGH = (np.array(LOW) + _RANDOM.integers(5, 120, 62)).tolist()
TENTHS = list(zip(DAYS, RAIN, HIGH, LOW, strict=True))
METRIC = [(day, rain / 10, high / 10, low / 10) for day, rain, high, low in TENTHS]
US = [(day, rain / 100, 35 + high // 5, 35 + low // 5) for day, rain, high, low in TENTHS]
US_AS_METRIC = [(d, r * 25.4, (high - 32) * 5 / 9, (low - 32) * 5 / 9) for d, r, high, low in US]


def table(header, row, records=METRIC):
    """`row` is a format with the fields d, p, x and n: day, rain, maximum and minimum."""
    lines = [row.format(d=d, p=p, x=x, n=n) for d, p, x, n in records]
    return "\n".join([header, *lines] if header else lines) + "\n"


CLEAN = table("date,prcp_mm,tmax_c,tmin_c", "{d},{p},{x},{n}")


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def save(folder, content, name="gauge.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def assert_holds(station, records=METRIC, variables=("prcp_mm", "tmax_c", "tmin_c")):
    assert station.span.days().tolist() == [record[0] for record in records]
    for at, variable in enumerate(("prcp_mm", "tmax_c", "tmin_c", "tavg_c"), 1):
        expected = [record[at] if variable in variables else np.nan for record in records]
        np.testing.assert_allclose(station.values(variable), expected, atol=1e-9, err_msg=variable)


def refusal(path, **options):
    """The error's message, with options spelled as flags."""
    with pytest.raises(DataError) as caught, command_line():
        read_station(path, **options)
    return str(caught.value)


def told(station):
    return " ".join(line for each in station.origins for line in (*each.notes, *each.cautions))
