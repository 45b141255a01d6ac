"""Whether a stored run is the one that is asked for: the same code, and the same full settings."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...results.code_record import code_difference, code_warning
from ...results.method_revision import EarlierRuns
from ...runtime.errors import InputError
from ...runtime.options import option, setting
from ...storage.stored_settings import complete_settings, missing_settings
from .spec import RunSpec

_COMPARED = ("seed", "train", "test", "backtest")


def former_choices(spec: RunSpec, stored: Mapping[str, Any]) -> dict[str, Any]:
    """The former value of each setting that stored settings predate, where the user gave none.

    The same command then goes on with the work that it began under an earlier release.
    """
    choices = {}
    for name, value in missing_settings(spec.model.kind.Settings, stored).items():
        if name not in spec.stated and spec.values.get(name) != value:
            with suppress(InputError):  # it does not go with the other settings
                spec, choices[name] = spec.changed(name, value), value
    return choices


def former_choices_note(place: object, model: str, choices: Mapping[str, Any]) -> str:
    """Tells the user of `former_choices`."""
    values = ", ".join(f"{name} = {json.dumps(value)}" for name, value in choices.items())
    return (
        f"{place} was begun before {model} had the setting {', '.join(choices)}, so it goes on "
        f"with {values}. For the present default, choose another {option('out')}."
    )


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any], spec: RunSpec) -> list[str]:
    """How the identity of a stored run differs from the wanted one of `spec`, each by name."""
    if stored["model"] != wanted["model"]:
        return [f"model is {stored['model']} there and {wanted['model']} here"]
    found = [code_difference(stored, wanted)]
    found += ["the data has changed"] if stored.get("data") != wanted.get("data") else []
    if stored.get("warm_start") != wanted.get("warm_start"):
        found.append(f"it did not start from the same population (see {option('warm_start')})")
    pairs = [(name, stored.get(name), wanted.get(name)) for name in _COMPARED]
    found += [f"{name} is {a} there and {b} here" for name, a, b in pairs if a != b]
    settings = complete_settings(spec.model.kind.Settings, stored["settings"])
    for name, here in wanted["settings"].items():
        if (there := settings.get(name)) != here:
            unstated = name not in spec.stated and there is not None
            fix = f" by default (to go on, give {setting(name, there)})" if unstated else ""
            found.append(f"{name} is {there} there and {here} here{fix}")
    return [each for each in found if each]


def earlier_runs_warning(place: object, runs: EarlierRuns) -> str | None:
    """A warning if a sweep or a tuning holds runs of an earlier revision of their method."""
    sentence = runs.sentence()
    return sentence and (
        f"Warning: {sentence} They stay in {place}, and are pooled with any new runs. To use one "
        f"method only, choose another {option('out')}."
    )


def doubt(place: object, stored: Mapping[str, Any], spec: RunSpec) -> str | None:
    """A warning if work is added to a stored run whose code may have been another."""
    reason = code_warning(stored, spec.model.code_keys)
    return reason and (
        f"Warning: {place} holds earlier work of {spec.model.name}, and {reason}. If results may "
        f"differ, choose another {option('out')}."
    )
