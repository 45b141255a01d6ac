"""The terms of CME's contracts. They leave out CME's rule for rounding temperatures."""

from collections.abc import Mapping
from typing import Any

_US = {"unit": "F", "base": 65.0, "tick": 20.0, "currency": "USD"}
_EUROPE = {"unit": "C", "tick": 20.0, "currency": "EUR"}
_LONDON = {**_EUROPE, "currency": "GBP"}

CME: Mapping[str, Mapping[str, Any]] = {
    "cme-us-hdd": {"index": "hdd", **_US},
    "cme-us-cdd": {"index": "cdd", **_US},
    "cme-europe-hdd": {"index": "hdd", "base": 18.0, **_EUROPE},
    "cme-europe-cat": {"index": "cat", **_EUROPE},
    "cme-london-hdd": {"index": "hdd", "base": 18.0, **_LONDON},
    "cme-london-cat": {"index": "cat", **_LONDON},
    # US gauges are read in hundredths of an inch. Rounding recovers those from tenths of a mm.
    "cme-rain": {
        "index": "rain",
        "unit": "in",
        "tick": 500.0,
        "currency": "USD",
        "daily_rounding": 0.01,
    },
}

LISTED_MONTHS: Mapping[str, range] = {"cme-rain": range(3, 11)}
