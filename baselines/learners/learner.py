"""What every fitted regressor offers."""

from abc import abstractmethod
from collections.abc import Sequence

from ...weather import Floats
from ...weather.schema import FrozenModel
from .scaling import Scaling


class Learner(FrozenModel):
    """A function of rows, which it scales by `inputs` first."""

    inputs: Scaling

    @abstractmethod
    def predict(self, rows: Floats) -> Floats:
        """The output for each row. Its bits do not depend on the other rows."""

    @abstractmethod
    def summary(self) -> str:
        """What kind of function it is, and how large."""

    def formula(self, names: Sequence[str]) -> str:
        """The summary, and the names of the inputs. The function itself is too long to read."""
        return f"{self.summary()} over {', '.join(names)}"
