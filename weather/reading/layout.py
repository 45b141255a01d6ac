"""Finding a sheet's header among its titles, and whose header it is."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile, zip_longest

from .date_cells import looks_like_a_date
from .options import ReadOptions
from .profile import Profile
from .providers import PROFILES
from .sheet import NoDailyTable, Row, Sheet, Splitter
from .units import KINDS, squeezed, unit_spelt
from .vocabulary import ANY_TABLE, roles_of, stated_unit

_HEAD = 500  # KNMI's legend and list of stations take about 150 lines
_SUBHEADERS = 3
_RUN = 10
_NUMBER = re.compile(r"\s*[-+−]?[\d.,]*\d[\d.,]*\s*")


@dataclass(frozen=True)
class Layout:
    """`header` is a line, or None where there is none. `sample` is the first row of data."""

    profile: Profile
    split: Splitter
    names: list[str]
    header: int | None
    written: list[str]
    titles: list[list[str]]
    sample: Row | None
    merit: tuple[int, ...]

    @property
    def is_sure(self) -> bool:
        """Whether it has data under a provider's header, or under names of a date and a variable."""
        return self.merit[0] == 2


def find_layout(sheet: Sheet, options: ReadOptions) -> Layout:
    """The likeliest header under any way of splitting the lines."""
    found: list[Layout] = []
    for split in sheet.splitters:
        head = [row for row in islice(split(0), _HEAD) if "".join(row[1]).strip()]
        found += _candidates(split, head, options)
        if any(layout.is_sure for layout in found):
            break
    if not found:
        raise NoDailyTable(
            f"{sheet.source} is empty, or has no table with dates. Give a header, and one row a day."
        )
    return max(found, key=lambda layout: layout.merit)


def _candidates(split: Splitter, head: list[Row], options: ReadOptions) -> Iterator[Layout]:
    cells = [row for _, row in head]
    if (profile := _headerless(cells)) is not None:
        first = next(
            at
            for at, row in enumerate(cells)
            if looks_like_a_date(row[0]) or _is_row_of(profile, row)
        )
        yield Layout(profile, split, [*profile.names], None, [], cells[:first], head[first], (2, 1))
        return
    is_data = [_is_data(row) for row in cells]
    for at, (line, written) in enumerate(head):
        if len(written) < 2:
            continue
        below = len(list(takewhile(False.__eq__, is_data[at + 1 : at + 2 + _SUBHEADERS])))
        first = at if is_data[at] else at + 1 + below
        run = len(list(takewhile(bool, is_data[first : first + _RUN])))
        if is_data[at]:
            if at == 0 or not is_data[at - 1] or len(cells[at - 1]) != len(written):
                names = [str(number) for number in range(1, len(written) + 1)]
                yield Layout(ANY_TABLE, split, names, None, [], [], head[at], (0, run, 0, -9))
        elif run or first == len(head):
            sample, lower = head[first] if run else None, cells[at + 1 : first]
            profile = _provider(written, sample)
            names = [*profile.names] or _merged(profile, written, lower if run else [])
            known = _roles_known(profile, names, options)
            if run or known == 2:
                # A title can pass for a header, but it has fewer cells than the data.
                fits = sample is not None and len(written) * 2 > len(
                    "".join(c and "x" for c in sample[1])
                )
                merit = (known if fits else 0, run, fits, -below)
                yield Layout(profile, split, names, line, written, cells[:at], sample, merit)


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.strip()]
    numbers = sum(1 for cell in filled if _NUMBER.fullmatch(cell))
    return len(row) > 1 and (numbers * 3 > len(filled) or any(map(looks_like_a_date, filled)))


def _is_row_of(profile: Profile, row: list[str]) -> bool:
    return bool(profile.row and re.fullmatch(profile.row, ",".join(map(str.strip, row))))


def _headerless(cells: list[list[str]]) -> Profile | None:
    """Any line may give the provider away, but the first must then be data too."""
    for profile in PROFILES:
        if cells and (_is_row_of(profile, cells[0]) or (profile.row and _is_data(cells[0]))):  # noqa: SIM102
            if any(_is_row_of(profile, row) for row in cells):
                return profile
    return None


def _provider(written: list[str], sample: Row | None) -> Profile:
    keys = [squeezed(name[:200]) for name in written]
    for profile in PROFILES:
        if (
            not profile.row
            and re.match(profile.header, " ".join(keys))
            and all(any(re.fullmatch(name, key) for key in keys) for name in profile.has)
            and any(
                re.match(profile.station_like, cell.strip()) for cell in (sample or (0, [""]))[1]
            )
        ):
            return profile
    return ANY_TABLE


def _merged(profile: Profile, top: list[str], lower: list[list[str]]) -> list[str]:
    """Names from a header of several rows. A group's name stands over its first column only."""
    names, group = [], ""
    lower = [row for row in lower if len(row) > 1]
    for name, *others in zip_longest(top, *lower, fillvalue=""):
        name, rest = name.strip(), " ".join(filter(None, map(str.strip, others)))
        group = name or (group if rest else "")
        both = f"{group} {rest}".strip()
        names.append(name if _stands_alone(profile, name, rest, both) else both)
    return names


def _stands_alone(profile: Profile, name: str, rest: str, both: str) -> bool:
    """Whether what is under a name only describes it, or repeats its unit."""
    if not rest or profile.stations_above or roles_of(profile, [both]):
        return False
    unit, roles = unit_spelt(squeezed(rest)), roles_of(profile, [name])
    stated = [stated_unit(profile, role, name) for role in roles if role in KINDS]
    return bool(roles) and (unit is None or not stated or unit in stated)


def _roles_known(profile: Profile, names: list[str], options: ReadOptions) -> int:
    keys = {squeezed(name[:200]) for name in names}
    roles = {*roles_of(profile, names)}
    roles |= {role for role, name in options.columns if squeezed(name) in keys}
    if profile is not ANY_TABLE:
        return 2
    return bool(roles & {"date", "year", "day"}) + bool(roles & {*KINDS})
