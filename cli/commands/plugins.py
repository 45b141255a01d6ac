"""`evoray models`, `evoray new` and `evoray check`: finding, starting and trying a model."""

import json
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from ... import studies
from ..options import Address, Assignments, Index, Preset, Target, parse_settings
from ..output.display import Display
from ..output.terminal import aligned, show
from ..station_options import data_option, reads_station

_MODEL = "One of `evoray models`, or a plug-in: file.py:Name."


def models(model: Annotated[str | None, typer.Argument(help=_MODEL)] = None) -> None:
    """List the models, or one model's settings, defaults and presets."""
    if model is None:
        show(_overview(studies.list_models()))
    else:
        show(_settings_table(studies.describe_model(model)))


def new(
    name: Annotated[str, typer.Argument(help="Such as my_problem, or folder/my_problem.")],
) -> None:
    """Write a working plug-in and its test. Nothing is overwritten."""
    model, test = studies.new_plugin(name)
    plugin = Path(model.rpartition(":")[0])
    show(
        [
            f"Wrote {plugin} and {test}. Try:",
            "",
            f"  evoray run {shlex.quote(model)} --out out/{plugin.stem}",
            f"  evoray check {shlex.quote(model)}",
            f"  pytest {shlex.quote(str(test))}",
        ]
    )


@reads_station
def check(
    model: Annotated[str, typer.Argument(help=_MODEL)],
    data: Annotated[Any, data_option("Default: the model's own data, or synthetic data.")] = None,
    train: Annotated[
        str | None, typer.Option(metavar="PERIOD", help="Default: ten years before --test.")
    ] = None,
    test: Annotated[
        str | None, typer.Option(metavar="PERIOD", help="Default: a station's last year but one.")
    ] = None,
    preset: Preset = None,
    assignments: Assignments = None,
    index: Index = None,
    target: Target = None,
    workers: Annotated[
        int | None, typer.Option(help="0 skips the trial on a Ray worker.", show_default=False)
    ] = None,
    address: Address = None,
) -> None:
    """Test a model's grammar, determinism, files and look-ahead, and try it on a Ray worker."""
    settings = parse_settings(assignments, index=index, target=target)
    with Display() as display:
        report = studies.check(
            model,
            data,
            train=train,
            test=test,
            preset=preset,
            settings=settings,
            workers=workers,
            address=address,
            progress=display,
        )
    verdict = "passes" if report.passed else "does not pass"
    show([str(report), "", f"{report.label} {verdict}."])
    if not report.passed:
        raise typer.Exit(1)


def _overview(known: list[Any]) -> list[str]:
    rows = [["model", "data", "presets", "what it is"]]
    for each in known:
        if each.error:
            about = f"Cannot be loaded: `evoray models {each.name}` says why."
            rows.append([each.name, "-", "-", about])
        else:
            rows.append([each.name, each.data, ", ".join(each.presets) or "-", each.summary])
    return [*aligned(rows, left=4), "", "`evoray models MODEL` lists a model's settings."]


def _settings_table(model: Any) -> list[str]:
    rows = [["setting", "default", *model.presets, "meaning"]]
    for name, setting in model.settings.items():
        presets = [as_typed(each[name]) if name in each else "" for each in model.presets.values()]
        choices = f" ({', '.join(map(as_typed, setting.choices))})" if setting.choices else ""
        default = "(required)" if setting.required else as_typed(setting.default)
        rows.append([name, default, *presets, (setting.description + choices).strip()])
    lines = [f"{model.name}: {model.summary}" if model.summary else model.name, ""]
    lines += aligned(rows, left=len(rows[0]))
    if first := next(iter(model.presets), None):
        lines += ["", f"Without --preset, {first} applies. A blank cell means the default."]
    return lines


def as_typed(value: Any) -> str:
    """A value as `--set` takes it."""
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
