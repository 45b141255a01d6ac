"""The search for a formula of the daily temperature anomaly (section 3.4)."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from ....engine import Archive, Genome, Population, Scores
from ....weather import DailySettings, LagMatrix, Period, SeasonalCurve, Station
from ....weather.temperature.daily import Anomalies, daily_matrix, output_limit, seasonal_mean
from ...forecasting import ForecastProblem, Presets, StoredTree
from ...guard.daily import GuardedDailySettings
from ...guard.wrapper import with_guard
from ...standard import StandardProblem
from .iteration import genome_of
from .model import SEASONAL_MEAN, DailyFormulas


@with_guard
class DailyGP(ForecastProblem[GuardedDailySettings], StandardProblem[GuardedDailySettings]):
    """Daily temperature by bagged formulas (Alexandridis, Kampouridis and Cramer, 2017).

    Its `paper` preset is their Table 2. RMSE ranks formulas as the paper's MSE does.
    """

    Settings = GuardedDailySettings
    presets: ClassVar[Presets] = {
        "paper": {
            "population": 500,
            "generations": 50,
            "members": 7,
            "tournament": 4,
            "min_initial_depth": 1,
            "max_initial_depth": 2,
            "max_depth": 4,
            "exclusive": True,
            "crossover": 0.3,
            "mutation": 0.7,
            "subtree_share": 5 / 7,  # 50% subtree and 20% point mutation
            "constant_chance": 0.65,
            "elitism": 0.002,
        },
    }

    @classmethod
    def training_matrix(cls, history: Station, train: Period, settings: DailySettings) -> LagMatrix:
        return daily_matrix(history, train, settings)

    def make_genome(self) -> Genome:
        return genome_of(self.settings.lags)

    def evaluate(self, population: Population) -> Scores:
        return self.evaluator.rmse(population, "target")

    def model(self, archive: Archive, history: Station, train: Period) -> DailyFormulas:
        """The best formula in the archive that does not diverge."""
        best_first = reversed(range(len(archive.population)))
        candidates = (self.genome.to_tokens(archive.population, k) for k in best_first)
        check = _StabilityCheck(history, train, self.settings)
        return check.fitted(next(filter(check.passes, candidates), []))

    @classmethod
    def combine(
        cls,
        members: Sequence[DailyFormulas],
        history: Station,
        train: Period,
        settings: DailySettings,
    ) -> DailyFormulas:
        """The mean of the members that found a formula, without any that make it diverge."""
        if len(members) == 1:
            return members[0]
        check = _StabilityCheck(history, train, settings)
        trees = [tree for member in members for tree in member.trees if tree != SEASONAL_MEAN]
        return check.fitted(check.survivors(trees))

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> DailyFormulas:
        return DailyFormulas.load(stored)


class _StabilityCheck:
    """Iterates formulas through the two years after the history, to see whether they diverge."""

    def __init__(self, history: Station, train: Period, settings: DailySettings) -> None:
        self._history, self._train, self._settings = history, train, settings
        self._mean = seasonal_mean(history, train, settings)
        self._training = Anomalies.of(history, self._mean, train.days(), settings.lags)
        self._limit_c = output_limit(self._training.actual)
        self._first_t = (history.span.last - self._mean.origin).days + 2

    def passes(self, trees: Sequence[Any]) -> bool:
        """Whether their mean is stable."""
        return not self._model(trees).overshoots(self._training, self._first_t).any()

    def survivors(self, trees: Sequence[StoredTree]) -> list[StoredTree]:
        """The trees left after dropping the most divergent in turn, until their mean is stable."""
        left = list(trees)
        while (
            left
            and (overshoots := self._model(left).overshoots(self._training, self._first_t)).any()
        ):
            del left[overshoots.argmax()]
        return left

    def fitted(self, trees: Sequence[Any]) -> DailyFormulas:
        """The model of these trees, or of the seasonal mean if there are none."""
        model = self._model(trees or [SEASONAL_MEAN])
        return model.with_variance(self._history, self._train, self._settings.variance_harmonics)

    def _model(self, trees: Sequence[Any]) -> DailyFormulas:
        return DailyFormulas(
            lags=self._settings.lags,
            mean=self._mean,
            variance=SeasonalCurve(origin=self._mean.origin, constant=0),
            trees=list(trees),
            limit_c=self._limit_c,
        )
