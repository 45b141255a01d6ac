"""Training error against time. Run as a module in the peers' environment, which has Matplotlib."""

# pyright: reportMissingImports=false

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter
from PIL import Image

_COLOURS = {"evoray": "#0072b2", "Operon": "#d55e00", "gplearn": "#009e73", "DEAP": "#cc79a7"}
_FIRST_SHOWN = 3  # errors of the generations before it would flatten the rest


def draw(axes: Any, title: str, curves: dict[str, list[list[list[float]]]]) -> None:
    """A line for each contender and seed, and a dot where it ended."""
    for name, runs in curves.items():
        colour = next(colour for key, colour in _COLOURS.items() if name.startswith(key))
        for k, (seconds, errors) in enumerate(runs):
            axes.step(seconds, errors, where="post", c=colour, lw=1.2, label=None if k else name)
            axes.plot(seconds[-1], errors[-1], "o", c=colour, ms=4)
    errors = [np.array(errors) for runs in curves.values() for _, errors in runs]
    low = min(each[-1] for each in errors)
    high = max(
        np.median([each[: _FIRST_SHOWN + 1][-1] for each in errors]), *(e[-1] for e in errors)
    )
    margin = 0.06 * (high - low) or 1
    axes.set(title=title, xscale="log", ylim=(low - margin, high + margin))
    axes.set_xlabel("Seconds on one core")
    axes.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    axes.grid(color="#e6e6e6")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=4, frameon=False)


def main(source: str, destination: str) -> None:
    """Draw the panels in a JSON file side by side, as a PNG."""
    given = json.loads(Path(source).read_text())
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    for axes, (title, curves) in zip(figure.subplots(1, 2), given["panels"].items(), strict=True):
        draw(axes, title, curves)
        axes.set_ylabel(f"Training RMSE ({given['unit']})")
    figure.suptitle(f"{given['name']}: one line a seed")
    figure.savefig(destination, format="png", dpi=110)
    Image.open(destination).convert("RGB").quantize(128).save(destination, "png", optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
