"""What a station was read from, and how."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Origin:
    """One file, member of an archive, or sheet of a workbook.

    `columns` has the column that served as `date`, `prcp`, `tmax` and so on, and `units` the unit
    that each variable had there. `notes` say how the provider's marks were read. `cautions`
    warn of what was inferred, was skipped or looks wrong: show them wherever the data is used.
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
