"""The cost of each model's whole guarded run, in runs of its paper's preset, on one core."""

from collections.abc import Sequence
from statistics import median

from .harness.against_deap import dry_run_settings
from .harness.options import TRAIN, parse_options
from .harness.timing import machine, one_core
from .smgp_cost import whole_run

MODELS = ("dgp", "smgp", "rain-gp", "gsr", "gp-ar", "gp-arma", "daily-gp")
PRESETS = ("paper", "guarded")


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the medians over seeds, and their ratio."""
    options = parse_options(__doc__, arguments)
    station, small = options.station, dry_run_settings(options)
    print(f"Whole runs on {station.name}, {TRAIN}\n{machine()}\n")
    print("model     paper (s)  guarded (s)  ratio")
    with one_core():
        for model in MODELS[:1] if options.quick else MODELS:
            for preset in PRESETS:  # compile, or load what was compiled
                whole_run(model, station, small | {"generations": 1}, 0, preset)
            rows = [
                [whole_run(model, station, small, s, p) for p in PRESETS] for s in options.seeds
            ]
            paper, guarded = map(median, zip(*rows, strict=True))
            print(f"{model:<8}{paper:>11.2f}{guarded:>13.2f}{guarded / paper:>7.2f}", flush=True)


if __name__ == "__main__":
    main()
