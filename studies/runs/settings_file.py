"""A file of tuned settings. It records which data the tuning saw, so that no test uses that."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Self

from pydantic import TypeAdapter, ValidationError

from ...pricing.backtest import Backtest
from ...runtime.errors import InputError
from ...storage.documents import json_bytes, read_document, with_header
from ...weather import Period
from ..plugins.registry import Model
from .spec import RunSpec

SPLIT = ("test_share", "test_rows")
"""The settings that choose a table's test rows where no period does."""

_FIX = "Name the settings.json that `evoray tune` wrote."


@dataclass(frozen=True)
class SettingsFile:
    """A model's preset and changes to it. Tuning saw nothing after `last_day`, if it had dates."""

    path: Path
    model: str
    preset: str | None
    settings: dict[str, Any]
    last_day: date | None

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read the file, or say what is wrong with it."""
        stored = read_document(path, "settings", _FIX)
        try:
            return TypeAdapter(cls).validate_python(stored | {"path": path})
        except ValidationError as error:
            key = error.errors()[0]["loc"][0]
            raise InputError(f"{path} is damaged: {key} is missing or not valid. {_FIX}") from None

    def content(self) -> bytes:
        """The file's bytes."""
        stored = TypeAdapter(SettingsFile).dump_python(self, mode="json", exclude={"path"})
        return json_bytes(with_header("settings", stored))

    def with_changes(
        self, model: Model, preset: str | None, changes: Mapping[str, Any]
    ) -> tuple[str | None, dict[str, Any]]:
        """The preset and the changes of the file, with the user's own overriding them."""
        if model.name != self.model:
            raise InputError(
                f"{self.path} holds settings of {self.model}, not of {model.name}. Name that "
                "model, or another file."
            )
        if preset not in (None, self.preset):
            raise InputError(
                f"{self.path} was tuned from the preset {self.preset}, not {preset}. Leave the "
                "preset out."
            )
        return self.preset, self.settings | dict(changes)

    def require_out_of_sample(self, spec: RunSpec) -> None:
        """Refuse a run that would be tested on what the tuning saw."""
        if spec.model.predicts_rows:
            self._require_same_split(spec)
        if self.last_day is None:
            return
        if spec.test is None:
            # Such a model may price and predict from the end of its training on.
            if spec.train and spec.train.last < self.last_day:
                raise InputError(
                    f"{self.path} was tuned on data up to {self.last_day}, so a model of "
                    f"{spec.train} would know its own future. Train up to that day or later."
                )
            return
        if (first := first_held_out_day(spec.test, spec.backtest)) <= self.last_day:
            valued = f" (first valued on {first - timedelta(1)})" if first < spec.test.first else ""
            raise InputError(
                f"{self.path} was tuned on data up to {self.last_day}, so the test {spec.test}"
                f"{valued} would not be out of sample. Test on later days, or tune on earlier ones."
            )

    def _require_same_split(self, spec: RunSpec) -> None:
        if self.last_day and not spec.train:
            raise InputError(
                f"{self.path} was tuned on rows up to {self.last_day}. Name a test period after "
                "that day, or the test could hold those rows."
            )
        split = spec.values.keys() & SPLIT
        moved = any(spec.values.get(name) != self.settings.get(name) for name in SPLIT)
        if (
            self.last_day is None
            and split
            and self.settings.keys() >= split
            and (moved or spec.train)
        ):
            raise InputError(
                f"{self.path} was tuned on all but the rows that its test_share and test_rows "
                "keep for the test. Leave those as they are and name no periods, or tune again."
            )


def first_held_out_day(test: Period, backtest: Mapping[str, Any] | None) -> date:
    """The first day that must not shape a tested model. A backtest can put it before the test."""
    if backtest is None:
        return test.first
    terms = Backtest.of(backtest)
    valued = [terms.as_of(each.period.first) + timedelta(1) for each in terms.contracts(test)]
    return min([test.first, *valued])
