"""Flags that follow the calendar, as public holidays do.

Such a flag's later values are computed from rules that the training years show. They are never
read from the table, so a column that merely looks like one cannot leak.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from dateutil.easter import easter

from ...storage.arrays import Days, Floats

_MOST_FLAGGED, _LEAST_EXPLAINED = 0.1, 0.8  # shares of all days, and of the flagged ones
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def calendar_rules(days: Days, values: Floats) -> list[str]:
    """Rules whose days were all flagged, twice or more. None unless they explain most flags."""
    if not ({*np.unique(values).tolist()} == {0, 1} and values.mean() <= _MOST_FLAGGED):
        return []
    flagged, plain = ([*map(_rules_of, np.unique(days[values == k]).tolist())] for k in (1, 0))
    broken = {rule for rules in plain for rule in rules}
    left, chosen = flagged, []
    while counts := Counter(rule for rules in left for rule in rules if rule not in broken):
        rule, count = counts.most_common(1)[0]
        if count < 2:
            break
        left, chosen = [rules for rules in left if rule not in rules], [*chosen, rule]
    return sorted(chosen) if len(left) <= (1 - _LEAST_EXPLAINED) * len(flagged) else []


def flags(rules: Sequence[str], days: Days) -> Floats:
    """1 on the days that a rule names, and 0 on others."""
    distinct, places = np.unique(days, return_inverse=True)
    wanted = set(rules)
    return np.array([not wanted.isdisjoint(_rules_of(d)) for d in distinct.tolist()], "f8")[places]


def _rules_of(day: date) -> list[str]:
    weekday = f"{_WEEKDAYS[day.weekday()]} of month {day.month}"
    rules = [f"{day:%m-%d}", f"Easter{(day - easter(day.year)).days:+}"]
    rules.append(f"{weekday}, number {(day.day + 6) // 7}")
    return rules + ([f"{weekday}, last"] if (day + timedelta(7)).month != day.month else [])
