"""How far the kernel is from what the processor's arithmetic units could do, on evolved trees."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from evoray.engine import Population
from evoray.engine.executor import LocalExecutor
from evoray.engine.island import EpochTask
from evoray.engine.kernel.compiled import compiled
from evoray.engine.kernel.routing import row_buffers
from evoray.engine.kernel.vectors import WIDTH, load, square_root, store
from evoray.engine.streams import Streams

from .harness.options import parse_options
from .harness.timing import machine, one_core
from .race.contender import Task
from .race.evoray_run import PlainGP, plain_problem
from .race.matrices import lag_matrix
from .race.runner import TINY

SIMPLE, DIVISION, ROOT = range(3)
INSTRUCTIONS = {
    "add": (1, 0, 0),
    "sub": (1, 0, 0),
    "mul": (1, 0, 0),
    "div": (2, 1, 0),
    "sqrt": (1, 0, 1),
    "log": (20, 1, 0),
}
"""The simple instructions, divisions and roots that the kernel's source spends on one value."""
_ERROR_INSTRUCTIONS = (6, 0, 0)
_CHAIN = 20


class Units(NamedTuple):
    """Seconds for one value, with all operands in registers and every unit kept busy."""

    simple: float
    division: float
    root: float

    def least_seconds(self, instructions: Sequence[float]) -> float:
        """Divisions and roots share one unit, which at best works beside all the others."""
        simple, divisions, roots = np.multiply(instructions, self)
        return float(max(simple, divisions + roots))


@compiled
def _spin(kind: int, address: int, turns: int) -> None:
    """Three vectors hide each instruction's latency with AVX2. With AVX-512 they may fall short."""
    a, b, c = load(address), load(address + 4 * WIDTH), load(address + 8 * WIDTH)
    if kind == SIMPLE:
        for _ in range(turns // 2):
            a, b, c = a * 0.75 + 0.5, b * 0.75 + 0.5, c * 0.75 + 0.5
    elif kind == DIVISION:
        for _ in range(turns):
            a, b, c = 3 / a, 3 / b, 3 / c
    else:
        for _ in range(turns):
            a, b, c = square_root(a), square_root(b), square_root(c)
    store(address, a + b + c)


def fastest(work: Callable[[], object], rounds: int) -> float:
    """The least of several times: a limit is about the processor, not about what disturbs it."""
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def measure_units(rounds: int, turns: int = 100_000) -> Units:
    """Time the three kinds of instruction."""
    numbers = row_buffers(1, 3 * WIDTH)[0]
    numbers[:] = 1.7
    spins = (partial(_spin, kind, numbers.ctypes.data, turns) for kind in (SIMPLE, DIVISION, ROOT))
    return Units(*(fastest(spin, rounds) / (3 * WIDTH * turns) for spin in spins))


def instructions_of(problem: PlainGP, population: Population) -> list[float]:
    """What scoring a population takes for each row."""
    symbols = problem.genome.grammar.symbols
    table = np.array([INSTRUCTIONS.get(symbol.name, (0, 0, 0)) for symbol in symbols])
    errors = len(population) * np.array(_ERROR_INSTRUCTIONS)
    return (table[population.symbols].sum(axis=0) + errors).tolist()


def operation_seconds(problem: PlainGP, name: str, rounds: int) -> float:
    """What one more of an operation costs the kernel for a row, in a chain of them."""
    size, table = problem.settings.population, problem.table
    # With ones as the second argument, a long product or quotient stays an ordinary number.
    ones = PlainGP(problem.settings, table.set_column(1, "x1", pa.array(np.ones(len(table), "f4"))))
    times = []
    for length in 1, 1 + _CHAIN:
        tokens = [name] * length + ["x0"] + ["x1"] * length * (name not in ("sqrt", "log"))
        population = ones.genome.from_tokens([[tokens]] * size, [[]] * size)
        times.append(fastest(partial(ones.evaluate, population), rounds))
    return (times[1] - times[0]) / (_CHAIN * size * len(table))


def main(arguments: Sequence[str] | None = None) -> None:
    """Print each operation's cost and its limit, then the same for evolved populations."""
    options = parse_options(__doc__, arguments)
    matrix, rounds = lag_matrix(options.station, "rainfall"), 2 if options.quick else 20
    problem = plain_problem(Task(0, **TINY if options.quick else {}), matrix.columns, matrix.target)
    settings, rows = problem.settings, len(matrix.target)
    print(f"Plain GP on {matrix.name}, one core\n{machine()}\n")
    with one_core():
        units = measure_units(rounds)
        print("Operation  ps a row  at the limit")
        for name, instructions in INSTRUCTIONS.items():
            cost, least = (
                operation_seconds(problem, name, rounds),
                units.least_seconds(instructions),
            )
            print(f"{name:<9}{cost * 1e12:>10.0f}{least * 1e12:>14.0f}")

        print("\nSeed  G node-rows/s  at the limit  share  limit set by")
        shares = []
        for seed in options.seeds:
            leg = EpochTask(Streams(seed), 0, settings.population, None, settings.generations)
            population = LocalExecutor(problem).run_epoch(leg)[0].population
            instructions = instructions_of(problem, population)
            least = units.least_seconds(instructions)
            seconds = fastest(partial(problem.evaluate, population), rounds) / rows
            bound = "simple units" if least == instructions[SIMPLE] * units.simple else "divider"
            rate, limit = (len(population.symbols) / each / 1e9 for each in (seconds, least))
            shares.append(rate / limit)
            print(f"{seed:>4}{rate:>15.1f}{limit:>14.1f}{shares[-1]:>7.0%}  {bound}")
    print(
        f"\nOn the last generation the kernel reaches {median(shares):.0%} of the limit (median)."
    )


if __name__ == "__main__":
    main()
