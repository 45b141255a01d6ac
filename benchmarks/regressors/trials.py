"""Fitting trials in processes of a contender's own environment. As a module, it is one of those.

A trial, which lacks the test rows' targets, is a line of JSON on a pipe, and so is its answer.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import replace
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from ..peers import peer_python, start_module
from .contenders import CONTENDERS, PEERS, Floats, Trial


class Answer(NamedTuple):
    """The predictions for a trial's test rows, the model, and the CPU time of the fit."""

    predicted: Floats
    formula: str
    size: int
    seconds: float


def answers(name: str, trials: Sequence[Trial], processes: int) -> Iterator[tuple[int, Answer]]:
    """Each trial's position and answer, as they come."""
    idle: SimpleQueue[subprocess.Popen[str]] = SimpleQueue()

    def ask(position: int) -> tuple[int, Answer]:
        process = idle.get()
        try:
            print(_line(vars(trials[position])), file=process.stdin, flush=True)
            predicted, *rest = json.loads(process.stdout.readline())
        except (OSError, ValueError):
            raise RuntimeError(f"The process that fits {name} ended early.") from None
        finally:
            idle.put(process)
        return position, Answer(np.array(predicted), *rest)

    with ThreadPoolExecutor(processes) as threads, ExitStack() as stack:
        for _ in range(min(processes, len(trials))):
            process = start_module(
                peer_python() if name in PEERS else sys.executable,
                "benchmarks.regressors.trials",
                name,
            )
            stack.callback(process.communicate)
            stack.callback(process.kill)
            idle.put(process)
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        for done in as_completed([threads.submit(ask, k) for k in range(len(trials))]):
            yield done.result()


def _line(value: object) -> str:
    return json.dumps(value, default=np.ndarray.tolist)


def serve(name: str) -> None:
    """Answer the trials on standard input."""
    warnings.simplefilter("ignore")
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a library prints is no answer
    for count, line in enumerate(sys.stdin):
        fields = json.loads(line).items()
        trial = Trial(**{k: np.array(v) if isinstance(v, list) else v for k, v in fields})
        if not count:  # importing and compiling are not counted
            CONTENDERS[name](replace(trial, seconds=0.2))
        start = time.process_time()
        model = CONTENDERS[name](trial)
        seconds = time.process_time() - start
        predicted = np.ravel(model.predict(trial.test_inputs))
        print(_line([predicted, *model.describe(), seconds]), file=replies, flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])
