"""What is needed to reproduce a result: commands, study files, data and versions."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from ...runtime.wording import some_of
from ...storage.toml.writer import toml_key, toml_lines, toml_value
from ...weather import Period
from ..comparison.sweep_runs import SweepRun
from ..former_settings import with_former_settings
from ..run import NO_DATA
from .html.page import Block, Code, Details, Note, Table

_WIDTH = 92
_PATHS = Note("Paths are as they were given. The hash is of the data as it was read.")
_NO_READING = Note("Options for reading the data, such as its units, were not recorded. Add any.")


def command(words: Sequence[str], options: Iterable[tuple[str, Any]]) -> Code:
    """A shell command in which every value stays one word. True is a flag, and None is left out."""
    lines = [shlex.join(["evoray", *words])]
    for name, value in options:
        if value is None or value is False:
            continue
        flag = f"--{name.replace('_', '-')}"
        word = flag if value is True else f"{flag}={shlex.quote(str(value))}"
        if len(lines[-1]) + len(word) > _WIDTH:
            lines.append(" ")
        lines[-1] += f" {word}"
    return Code(" \\\n".join(lines))


def assignments(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Settings as `--set` reads them."""

    def spelt(value: Any) -> str:
        plain = isinstance(value, str) and re.fullmatch("(?!true|false|inf|nan|null)[a-z-]+", value)
        if value is None:
            return "none"
        return value if plain and value != "none" else toml_value(value)

    return [("set", f"{name}={spelt(value)}") for name, value in settings.items()]


def files_of(data: Mapping[str, Any]) -> list[str]:
    """The files that a station or a table came from."""
    if data["station"] == NO_DATA:
        return []
    if "reading" in data:
        return data["reading"]["files"]
    sources = [source for origin in data.get("origins", []) for source in origin["sources"]]
    return sources if len(sources) > 1 else [data["source"]]


def reading_options(data: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A command's options for reading a station."""
    return [
        (name, word)
        for name, value in _reading(data).items()
        for word in (value if isinstance(value, list) else [value])
    ]


def _reading(data: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in data.get("reading", {}).items() if name != "files"}


def _data_entry(data: Mapping[str, Any]) -> str | dict[str, Any]:
    """An entry of a study's `data`: a plain path if that gives the station and its name."""
    name, files, keys = data["station"], files_of(data), _reading(data)
    plain = len(files) == 1 and not keys and PurePath(files[0]).name.startswith(f"{name}.")
    return files[0] if plain else {"name": name, "files": files, **keys}


def run_blocks(result: Mapping[str, Any]) -> list[Block]:
    """The command names every setting, so that a change of defaults cannot change the run."""
    periods = [(split, (result[split] or {}).get("period")) for split in ("train", "test")]
    options = [("data", file) for file in files_of(result["data"])]
    options += reading_options(result["data"])
    options += [*periods, ("preset", result["preset"]), ("seed", result["seed"]), ("out", "again")]
    settings = with_former_settings(result["model"], result["settings"])
    how = command(["run", result["model"]], [*options, *assignments(settings)])
    if "backtest" in result:
        how = "This run is one of a backtest. The page of its sweep has the study file."
    warm = [Note("It started from another run's population. Add --warm-start with that folder.")]
    return [
        how,
        *(warm if result.get("warm_start") else []),
        *_on_classes([result]),
        *provenance([result]),
    ]


def _on_classes(results: Iterable[Mapping[str, Any]]) -> list[Block]:
    """A model that was given as a class has a bare name, as an installed plug-in has."""
    names = {each["model"] for each in results if each.get("code") and ":" not in each["model"]}
    return [
        Note(
            f"{name} had functions of your own. Name each with its file's path: FILE.py:NAME."
            if name in ("regression", "classification")
            else f"If {name} was given as a class, name its file too: FILE.py:{name}."
        )
        for name in sorted(names)
    ]


def study_blocks(runs: Sequence[SweepRun], results: Sequence[Mapping[str, Any]]) -> list[Block]:
    """A study file of the folder's runs. `results` has one of each station and of each model."""

    def distinct(name: str) -> list[Any]:
        return sorted({run.row[name] for run in runs} - {None})

    stations = {each["data"]["station"]: each["data"] for each in results}
    data = [_data_entry(each) for each in stations.values() if files_of(each)]
    seeds, trains = distinct("seed"), distinct("train")
    presets = {each["preset"] for each in results} - {None}
    years = round(len(Period.parse(trains[0]).days()) / 365) if len(trains) > 1 else None
    keys = {
        "data": data,
        "models": distinct("model"),
        "preset": presets.pop() if len(presets) == 1 else None,
        "train": trains[0] if len(trains) == 1 else None,
        "train_years": years,
        "test": distinct("test"),
        "seeds": len(seeds) if seeds == list(range(1, len(seeds) + 1)) else seeds,
    }
    lines = toml_lines({name: value for name, value in keys.items() if value})
    for model in distinct("model"):
        own = [run.settings for run in runs if run.row["model"] == model]
        lines += _settings_of(model, [with_former_settings(model, each) for each in own])
    if backtest := next((each["backtest"] for each in results if "backtest" in each), None):
        lines += ["", "[backtest]", *toml_lines(backtest)]
    unknown = [name for name in distinct("station") if name not in stations]
    lacking = Note(f"Add the files of {some_of(unknown)} to `data`: no finished run names them.")
    return [
        command(["sweep", "study.toml"], [("out", "again")]),
        Details("study.toml, rebuilt from the runs in the folder", [Code("\n".join(lines))]),
        *([lacking] if unknown else []),
        *_on_classes(results),
        *provenance(results),
    ]


def _settings_of(model: str, settings: Sequence[Mapping[str, Any]]) -> list[str]:
    values: dict[str, dict[str, Any]] = {}
    for each in settings:
        for name, value in each.items():
            values.setdefault(name, {})[repr(value)] = value
    fixed = {name: next(iter(seen.values())) for name, seen in values.items() if len(seen) == 1}
    varied = {name: [*seen.values()] for name, seen in values.items() if len(seen) > 1}
    lines = []
    for table, content in (("settings", fixed), ("grid", varied)):
        lines += ["", f"[{table}.{toml_key(model)}]", *toml_lines(content)] if content else []
    return lines


def provenance(results: Sequence[Mapping[str, Any]]) -> list[Block]:
    """The hashes of the data and of plug-ins, and the versions."""
    data = {each["data"]["station"]: each["data"] for each in results}
    rows = [[n, each["source"], each["sha256"]] for n, each in data.items() if n != NO_DATA]
    code = {each["model"]: each["code"] for each in results if each.get("code")}
    rows += [[name, "the plug-in's code", str(digest)] for name, digest in code.items()]
    versions = dict.fromkeys(
        ", ".join(f"{name} {version}" for name, version in each["versions"].items())
        for each in results
    )
    hashes = Table(["Name", "Source", "SHA-256"], rows, 3)
    unknown = any(each.get("origins") and "reading" not in each for each in data.values())
    blocks: list[Block] = [_NO_READING] if unknown else []
    blocks += [Details("Files and their hashes", [hashes, _PATHS])] if rows else []
    return [*blocks, *(Note(f"Made with {each}.") for each in versions)]
