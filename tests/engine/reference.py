"""DEAP's own evaluation in NumPy, and the kernel's, side by side."""

import numpy as np
import pyarrow as pa
from deap import gp

from evoray.engine import Evaluator

SPECIAL = np.array(
    [0, -0.0, 1, -1, 2, -2, 0.5, -0.5, 2.5, -3, 1e-45, -1e-40, 1e-30, 1e30, 3e38, -3e38, np.inf,
     -np.inf, np.nan],
    np.float32,
)  # fmt: skip


def table_of(**columns):
    return pa.table({name: np.asarray(values, np.float32) for name, values in columns.items()})


def deap_output(tree, pset, table):
    """`gp.compile`, with every argument and result rounded to float32 as the kernel's are."""

    def single(function):
        return lambda *arguments: np.float32(function(*map(np.float32, arguments)))

    context = {k: single(v) if callable(v) else v for k, v in pset.context.items()}
    view = type("View", (), {"arguments": pset.arguments, "context": context})
    columns = [table[name].to_numpy() for name in pset.arguments]
    with np.errstate(all="ignore"):
        output = np.float32(gp.compile(tree, view)(*columns))
    return np.broadcast_to(output, table.num_rows)


def kernel_output(genome, tokens, **columns):
    """One tree's output. Columns that are not given are 0."""
    blank = dict.fromkeys("xyz", np.zeros(len(columns["x"])))
    evaluator = Evaluator(genome, table_of(**(blank | columns)))
    return evaluator.outputs(genome.from_tokens([[tokens]], [[]]))[0]


def ulps(got, exact):
    """Errors in units of float32's last place. A wrong infinity or NaN is infinitely far off."""
    with np.errstate(all="ignore"):
        rounded = exact.astype(np.float32)
        spacing = np.maximum(2.0 ** (np.frexp(exact)[1] - 24.0), 2.0**-149)
        error = np.abs(got - exact) / np.where(exact == 0, 2.0**-149, spacing)
    same = (got == rounded) | (np.isnan(got) & np.isnan(exact))
    return np.where(np.isfinite(error), error, np.where(same, 0, np.inf))
