"""`evoray compare`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ... import studies
from ...runtime.errors import InputError
from ...runtime.wording import escaped
from ..output.terminal import show


def _option(about: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=about, metavar=metavar, show_default=False)


def compare(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="DIR|TABLE.csv", help="A sweep's folder or s3:// mirror, or a table of scores."
        ),
    ],
    measure: Annotated[
        str | None,
        _option(
            "rmse (default), mae, accuracy, coverage, ape, crps, median_deviation, train_rmse, "
            "train_mae, train_accuracy, fitness, hypervolume, violation, score, train_score, "
            "or a long table's column.",
            "NAME",
        ),
    ] = None,
    higher_is_better: Annotated[
        bool, _option("For a table of scores that are no errors.", None, "--higher-is-better")
    ] = False,
    seeds: Annotated[
        str, _option("The mean over seeds (default), or the seed that trained best.", "mean|best")
    ] = "mean",
    also_best: Annotated[
        list[str] | None, _option("Rank this model's best seed beside its mean.", "MODEL")
    ] = None,
    by: Annotated[
        str | None, _option("What makes one data set.", "station|period|contract|model|seed")
    ] = None,
    only: Annotated[
        list[str] | None, _option("Keep only these, as in model=dgp,svr. Repeatable.", "KEY=VALUE")
    ] = None,
    control: Annotated[
        str | None, _option("Test against this model. Default: the best.", "MODEL")
    ] = None,
    baseline: Annotated[
        str | None, _option("Measure skill against this model. Default: climatology.", "MODEL")
    ] = None,
    t_test: Annotated[
        tuple[str, str] | None, _option("Test two models over their seeds.", "MODEL MODEL")
    ] = None,
    climate: Annotated[
        list[Path] | None,
        _option("Test errors against climate: station files, or a table. Repeatable.", "DIR|FILE"),
    ] = None,
    missing: Annotated[
        list[str] | None, _option("A mark for no value, such as -9999. Repeatable.", "MARK")
    ] = None,
    table: Annotated[
        str | None,
        _option(
            "Print one table, whole: ranks, scores, t-tests, climate, regions or lost.", "NAME"
        ),
    ] = None,
    as_json: Annotated[bool, _option("Print JSON.", None, "--json")] = False,
    as_csv: Annotated[bool, _option("Print one table as CSV.", None, "--csv")] = False,
    as_latex: Annotated[bool, _option("Print LaTeX tables.", None, "--latex")] = False,
) -> None:
    """Rank models over data sets, and test their differences."""
    from ..output.compare_formats import csv_text, latex_lines, text_lines
    from ..output.compare_tables import tables_of

    if as_json + as_csv + as_latex > 1:
        raise InputError("Choose one of --json, --csv and --latex.")
    if as_json and table:
        raise InputError("--json holds every table. Leave out --table.")
    found = studies.compare(
        source,
        measure=measure,
        higher_is_better=higher_is_better,
        seeds=seeds,
        also_best=also_best or (),
        by=by,
        only=_wanted(only or []),
        control=control,
        baseline=baseline,
        t_test=t_test,
        climate=climate or (),
        missing=missing,
    )
    if as_json:
        show([json.dumps(found.as_json(), indent=2)])
        return
    sheets = tables_of(found, table)
    if as_csv:
        for line in (*(f"Warning: {each}" for each in found.warnings), *found.notes):
            print(escaped(line), file=sys.stderr)
        print(csv_text(sheets[0]), end="")
    else:
        show(latex_lines(found, sheets) if as_latex else text_lines(found, sheets, bool(table)))


def _wanted(assignments: list[str]) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for assignment in assignments:
        key, sign, value = assignment.partition("=")
        if not sign:
            raise InputError(f"--only {assignment!r} must be KEY=VALUE, such as model=dgp,svr.")
        wanted.setdefault(key.strip(), []).append(value.strip())
    return wanted
