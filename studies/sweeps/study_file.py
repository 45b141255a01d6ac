"""The keys of a study file, and their types. A tuning file shares most of them."""

from contextlib import AbstractContextManager
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from ...runtime.errors import InputError, suggestion
from ...runtime.options import file_keys, listed
from ...storage.objects import without_keys
from ...storage.toml.reader import read_toml


def _spelt(value: Any) -> Any:
    return str(value) if type(value) in (int, date) else value


def _distinct(value: Any) -> Any:
    whole = isinstance(value, list) and all(type(each) is int for each in value)
    return list(dict.fromkeys(value)) if whole else value


_Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
_Names = Annotated[list[_Text], BeforeValidator(listed), Field(min_length=1)]
_Word = Annotated[_Text, BeforeValidator(_spelt)]
_Words = Annotated[list[_Word], BeforeValidator(listed), Field(min_length=1)]
_Period = Annotated[str, BeforeValidator(_spelt)]
Periods = Annotated[list[_Period], BeforeValidator(listed)]
_Seeds = Annotated[list[Annotated[int, Field(ge=0, lt=2**63)]], Field(min_length=1)]


class ReadKeys(BaseModel):
    """The keys that say how to read data. Each description is an example for error messages."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    station: _Words = Field(default=[], description='["USW00013874", "USW00094728"]')
    units: str | list[str] | None = Field(default=None, description='"in,F"')
    date_format: str | None = Field(default=None, description='"dmy"')
    column: str | list[str] | dict[str, str | int] | None = Field(
        default=None, description='{ prcp = "Rain", date = 1 }'
    )
    missing: Annotated[list[str | int | float], BeforeValidator(listed)] | None = Field(
        default=None, description='["-9999", "M"]'
    )
    zero: Annotated[list[str | int | float], BeforeValidator(listed)] | None = Field(
        default=None, description='["-1", "Tr"]'
    )
    encoding: str | None = Field(default=None, description='"cp1251"')
    overlap: str | None = Field(default=None, description='"last"')

    @property
    def reading(self) -> dict[str, Any]:
        """Those that are given, without `station`."""
        return self.model_dump(include=set(ReadKeys.model_fields) - {"station"}, exclude_none=True)


class DataEntry(ReadKeys):
    """A table in `data`: files with keys of their own. With a name, they are one station."""

    name: _Word | None = Field(default=None, description='"oslo"')
    files: _Names = Field(description='["oslo-*.csv"]')


class RunKeys(ReadKeys):
    """The keys that say what runs are made of."""

    data: Annotated[list[_Text | DataEntry], BeforeValidator(listed)] = Field(
        default=[], min_length=1, description='["stations/*.csv"]'
    )
    preset: str | None = Field(default=None, description='"paper"')
    index: str | None = Field(default=None, description='"hdd"')
    target: str | None = Field(default=None, description='"price"')
    train: _Period | None = Field(default=None, description='"2005:2014"')
    train_years: int | None = Field(default=None, ge=1, le=1000, description="10")
    test: Periods = Field(default=[], description='"2015"')
    test_years: Periods = Field(default=[], description='"2006:2015"')
    seeds: Annotated[Annotated[int, Field(ge=1, lt=2**31)] | _Seeds, BeforeValidator(_distinct)] = (
        Field(default=1, description="50, for seeds 1 to 50, or seeds = [1, 7, 42]")
    )
    settings: dict[str, Any] = Field(default={}, description="{ population = 500 }")
    run_seconds: float | None = Field(default=None, gt=0, allow_inf_nan=False, description="600")

    @property
    def shorthands(self) -> dict[str, str]:
        """The settings that have a key of their own, as they have an option of their own."""
        return self.model_dump(include={"index", "target"}, exclude_none=True)


class StudyFile(RunKeys):
    """A study as written."""

    models: _Names = Field(description='["dgp", "climatology"]')
    settings_files: _Names = Field(default=[], description='["out/tuning/settings.json"]')
    grid: dict[str, Any] = Field(default={}, description="{ population = [500, 1000] }")
    mirror: _Text | None = Field(default=None, description='"s3://bucket/sweeps/rain"')
    backtest: dict[str, Any] | None = Field(
        default=None, description='{ index = "rain", months = [3, 4, 5] }'
    )


Keys = TypeVar("Keys", bound=RunKeys)


def study_keys() -> AbstractContextManager[None]:
    """Inside the block, messages spell options as the keys of a study or tuning file."""
    return file_keys(StudyFile.model_fields.keys())


def read_keys(path: Path, schema: type[Keys], kind: str) -> Keys:
    """Parse a file of this kind, or say what is wrong with it and where."""
    return checked_keys(path, schema, read_toml(path, kind))


def checked_keys(path: Path, schema: type[Keys], written: dict[str, Any]) -> Keys:
    """The keys with their types checked. Errors name `path`."""
    try:
        return schema.model_validate(written)
    except ValidationError as error:
        raise InputError(f"{path}: {without_keys(_explain(schema, error, written))}") from None


def _explain(schema: type[ReadKeys], error: ValidationError, written: dict[str, Any]) -> str:
    # A misspelt key also shows as a missing one, so it is reported first.
    first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    key = str(first["loc"][0])
    if key == "data" and schema is not DataEntry:
        for number, entry in enumerate(listed(written[key]), 1):
            try:
                if isinstance(entry, dict):
                    DataEntry.model_validate(entry)
            except ValidationError as inner:
                return f"in entry {number} of data, {_explain(DataEntry, inner, entry)}"
    fields = schema.model_fields
    if key not in fields:
        return f"unknown key {key!r}.{suggestion(key, fields)}"
    example = f"{key} = {fields[key].description}"
    if key not in written:
        place = "" if schema is DataEntry else ", above any [table], a line such as"
        return f"{key} is missing. Add{place} {example}."
    return f"{key} = {written[key]!r} is not valid. Write it like {example}."
