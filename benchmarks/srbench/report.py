"""Ranks among the published methods, and what else is reported of the fits."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from ..harness.markdown import markdown_table
from .fits import EVORAY, LEAST_SQUARES, Fit

FAR_BELOW = 0.3


def read_published(path: Path) -> pd.DataFrame:
    """The median test R² as tables × methods."""
    try:
        frame = pd.read_csv(path, dtype={"r2_test": float})
        return frame.pivot_table("r2_test", "dataset", "algorithm", aggfunc="median")
    except (KeyError, OSError, ValueError):
        raise ValueError(f"{path} must be CSV with dataset, algorithm and r2_test.") from None


def mean_ranks(r2: pd.Series, published: pd.DataFrame) -> tuple[float, pd.Series]:
    """The mean rank of one more method with this R² on each table, and those of the others."""
    both = pd.concat([r2, published.loc[r2.index]], axis=1)
    ranks = both.rank(axis=1, ascending=False).mean()
    return ranks.iloc[0], ranks.iloc[1:]


def report(fits: Sequence[Fit], published: pd.DataFrame) -> Iterator[str]:
    """The real tables, and then the synthetic. Least squares must be among the fits."""
    frame = pd.DataFrame(fits).set_index(["table", "seed"])
    synthetic = frame.index.get_level_values("table").str.contains("fri_")
    for kind, group in (("Real", frame[~synthetic]), ("Synthetic", frame[synthetic])):
        line, rows, note = group[group.contender == LEAST_SQUARES].r2, [], ""
        for name, own in group.groupby("contender", sort=False):
            r2 = own.r2.groupby("table").median()
            rank, others = mean_ranks(r2, published)
            trigonometric = own.formula.str.contains(r"\b(?:sin|cos|tan)\(")
            rows.append(
                [
                    name,
                    f"{rank:.2f}",
                    f"{r2.median():.3f}",
                    f"{own['size'].median():,.0f}",
                    f"{own.seconds.median():.2f}",
                    _share(line.loc[own.index] - own.r2 > FAR_BELOW),
                    _share(trigonometric) if own.formula.any() else "",
                ]
            )
            if name == EVORAY:
                note = (
                    f"\nThe best published beside evoray: {others.idxmin()}, {others.min():.2f}.\n"
                )
        if rows:
            header = [
                f"{kind} tables: {len(line.index.unique('table'))}",
                "Mean rank",
                "R²",
                "Size",
            ]
            header += ["CPU seconds", f"Over {FAR_BELOW} below least squares", "With trigonometry"]
            yield f"{markdown_table(header, rows)}\n{note}"


def _share(flags: pd.Series) -> str:
    return f"{flags.sum()}/{len(flags)} ({flags.mean():.1%})"
