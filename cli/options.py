"""Options that several commands share, and the reading of `--set`."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from ..runtime.errors import InputError

Address = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="Use an existing Ray cluster.", show_default=False),
]
Workers = Annotated[
    int | None,
    typer.Option(help="Cores of a local Ray cluster; 0: in process. Default: all, or RAY_ADDRESS."),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Check everything, estimate the time, and stop.")
]
Preset = Annotated[str | None, typer.Option(help="Named settings, such as paper.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. May be repeated."),
]
Index = Annotated[str | None, typer.Option(help="What to forecast, such as hdd.")]
Target = Annotated[str | None, typer.Option(metavar="COLUMN", help="A table's column to predict.")]
SettingsPath = Annotated[
    Path | None,
    typer.Option("--settings", metavar="FILE", help="Settings that `evoray tune` wrote."),
]


def parse_settings(assignments: list[str] | None, **flags: Any) -> dict[str, Any]:
    """The KEY=VALUE pairs of `--set`, then the settings that were given by flags of their own."""
    settings = {}
    for assignment in assignments or []:
        name, sign, text = assignment.partition("=")
        if not sign or not name.strip():
            raise InputError(f"--set {assignment!r} must be KEY=VALUE, such as population=500.")
        settings[name.strip().replace("-", "_")] = _value(text.strip())
    return settings | {name: value for name, value in flags.items() if value is not None}


def _value(text: str) -> Any:
    """A value as in TOML, or the text itself where that fails."""
    if text.lower() in ("none", "null"):
        return None
    try:
        return tomllib.loads(
            f"value = [{text}]" if "," in text and "[" not in text else f"value = {text}"
        )["value"]
    except tomllib.TOMLDecodeError:
        return text
