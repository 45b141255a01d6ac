"""The entry `evoray` of `model.json`, which says how to load the rest.

Its keys are nested, because the top level is shared with whatever keys a plug-in stores.
"""

from collections.abc import Mapping
from typing import Any, Literal

Kind = Literal["guarded", "ensemble", "plain"]
"""A guarded forecaster, the mean of bagged `members`, or what the model's own class reads."""

HEADER = "evoray"
_FIRST_GUARDED = ("rain-gp", "dgp", "smgp", "gsr", "gp-ar", "gp-arma", "daily-gp")


def header(kind: Kind, preset: str | None) -> dict[str, Any]:
    """The entry, ready to join a document."""
    return {HEADER: {"kind": kind, "preset": preset}}


def migrated(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """The document with the entry, which the first release did not write. Its preset is None.

    That release could guard only its built-in models, and stored no settings with them. Of those
    settings, `order` and `lags` shape a genome, and both can be read from the model.
    """
    if isinstance(entry := document.get(HEADER), Mapping) and "kind" in entry:
        return document
    if document.get("model") not in _FIRST_GUARDED or "guard" not in document:
        is_ensemble = "members" in document and "known_until" in document
        return {**document, **header("ensemble" if is_ensemble else "plain", None)}
    match document:
        case {"model": "gp-ar" | "gp-arma", "language": {"order": order}}:
            settings = {"order": order}
        case {"model": "daily-gp", "weights": [_, *lag_weights]}:
            settings = {"lags": len(lag_weights)}
        case _:
            settings = {}
    if isinstance(guard := document["guard"], Mapping):
        guard = {**guard, "settings": settings}
    return {**document, "guard": guard, **header("guarded", None)}


def stored_guard(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """A guarded model's `guard`. It is empty for any other model, whatever keys that has."""
    guard, kind = document.get("guard"), migrated(document)[HEADER]["kind"]
    return guard if kind == "guarded" and isinstance(guard, Mapping) else {}
