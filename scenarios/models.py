"""What the credit models share: one way to ask for a forecast."""

from abc import ABC, abstractmethod

from riskmodels.errors import InputError
from riskmodels.forecast import Forecast
from riskmodels.instruments.universe import Universe
from scenarios.simulated import DEFAULT_SCENARIOS, Sampling


class SimulatingModel(ABC):
    """A model whose forecast has scenarios."""

    def forecast(
        self,
        universe: Universe,
        scenarios: int = DEFAULT_SCENARIOS,
        seed: int = 0,
        *,
        importance: bool = True,
        threads: int | None = None,
        memory: float | None = None,
    ) -> Forecast:
        """Computed means and covariance, and `scenarios` draws that are made when first needed.

        importance: sample bad times more often, and weight them down accordingly.
        threads: all cores if None; the scenarios do not depend on it.
        memory: bytes that stored scenarios may take, half the machine's if None. A larger set is
            drawn again from its seeds, block by block, whenever it is read.
        """
        if not isinstance(universe, Universe):
            raise InputError("universe must be a Universe; make one with read_universe.")
        sampling = Sampling(scenarios, seed, importance, threads, memory)
        sampling.require_room(len(universe))
        return self._forecast(universe, sampling)

    @abstractmethod
    def _forecast(self, universe: Universe, sampling: Sampling) -> Forecast: ...
