"""What a station was read from, and how."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Origin:
    """One file, member of an archive, or sheet of a workbook.

    `columns` has the column that served as `date`, `prcp`, `tmax` and so on, and `units` the unit
    that each variable had there. `notes` say what the provider's marks came to. `cautions` say
    what was inferred, passed over or looks wrong: show them wherever the data is used.
    """

    source: str
    format: str
    form: str
    station_id: str | None
    station_name: str | None
    columns: dict[str, str]
    units: dict[str, str]
    unused: list[str]
    notes: list[str]
    cautions: list[str]
