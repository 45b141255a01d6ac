"""Starting a search from the last populations of another, which may have had other data."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, Self

from ...engine import Genome, Population, Problem
from ...engine.checkpoint import Checkpoint, Checkpoints
from ...engine.coordinator import State
from ...results.run import MODEL_FILE
from ...runtime.errors import InputError
from ...runtime.options import option
from ...runtime.progress import Progress
from ...storage.documents import read_document
from ...weather import Period

_LIMITS = ("max_size", "max_depth")


@dataclass(frozen=True)
class WarmStart:
    """An earlier search. `inputs` are its table's, if it predicted a column."""

    source: str
    state: State
    genome: str
    settings: Mapping[str, Any]
    inputs: list[str] | None = None

    @classmethod
    def read(cls, folder: Path, test: Period | None, progress: Progress) -> Self:
        """The search in a run's folder, for a run that is tested on `test`."""
        found: Checkpoint | None = Checkpoints(folder).load(progress.note)
        if found is None:
            raise InputError(
                f"{folder} has no checkpoint. Give {option('warm_start')} the folder that "
                f"{option('out')} named in an earlier run. A sweep's runs keep none."
            )
        trained = found.identity.get("train")
        if test and trained and Period.parse(trained).last >= test.first:
            raise InputError(
                f"{folder} was trained on {trained}, so a warm start from it would have learnt "
                f"from the days of {option('test', test)}. Choose a later test."
            )
        inputs = None
        with suppress(InputError):
            inputs = read_document(folder / MODEL_FILE, "model", "").get("inputs")
        progress.note(
            f"Starting from generation {found.state.generation} of {folder}. Rows that it was "
            "trained on are no fair test."
        )
        return cls(str(folder), found.state, found.genome, found.identity["settings"], inputs)

    @property
    def sha256(self) -> str:
        """A hash of the individuals, for the identity of the run that starts from them."""
        packed = (island.population.pack() for island in self.state.islands)
        return hashlib.sha256(b"".join(packed)).hexdigest()

    def populations(self, problem: Problem) -> list[Population]:
        """For each of the problem's islands, earlier individuals, the best first."""
        settings, state = problem.settings, self.state
        if state.members != settings.members:
            self._refuse(f"it had {state.members} members or classes, not {settings.members}")
        if any(island.state for island in state.islands):
            self._refuse("its algorithm keeps more than a population")
        for name in _LIMITS:
            if (former := self.settings.get(name) or 0) > (getattr(settings, name, None) or former):
                self._refuse(f"its trees were grown to a larger {name}, {former}")
        former, found = self._former_genome(problem), []
        for member in range(state.members):
            islands = state.of_member(member)
            for island in (islands[k % len(islands)] for k in range(settings.islands)):
                ranked = island.population.take(island.scores.ranking())
                if not former.is_valid(ranked):
                    self._refuse("its checkpoint is damaged")
                found.append(_translated(ranked, former, problem.genome))
        if not all(map(len, found)):
            self._refuse("each of its formulas reads a column that is no input here")
        return found

    def _former_genome(self, problem: Any) -> Genome:
        if problem.genome.fingerprint() == self.genome:
            return problem.genome
        if self.inputs and hasattr(problem, "inputs"):  # new rows may bring new categories
            present, problem.inputs = problem.inputs, self.inputs
            try:
                if (genome := problem.make_genome()).fingerprint() == self.genome:
                    return genome
            finally:
                problem.inputs = present
        self._refuse("it had other functions, genes or trees, or another target")

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(
            f"Cannot start from {self.source}: {reason}. Undo that change, or leave out "
            f"{option('warm_start')}."
        )


def _translated(population: Population, former: Genome, genome: Genome) -> Population:
    """The individuals that the genome can express."""
    if former is genome:
        return population
    kept = [population.take([])]
    for k in range(len(population)):
        with suppress(InputError):
            tokens, genes = former.to_tokens(population, k), population.genes[k].tolist()
            kept.append(genome.from_tokens([tokens], [genes]))
    return Population.join(kept)
