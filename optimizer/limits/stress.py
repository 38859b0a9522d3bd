"""A limit on the loss under a named stress."""

from dataclasses import dataclass, field

from optimizer.limits.exposure import Contribution
from optimizer.limits.rules import Rule
from optimizer.situation import Situation
from riskmodels.errors import InputError, listing

_PREFIX = "loss_in_"


@dataclass(frozen=True, eq=False)
class StressLoss(Contribution):
    """Bounds on Σ w · loss under the stress of this name, as a share of the portfolio's value.

    The losses are the forecast's column `loss_in_NAME`, from `Stress.applied` or from elsewhere.
    """

    column: str = field(default="", init=False)
    stress: str

    def __post_init__(self) -> None:
        if not isinstance(self.stress, str):
            raise InputError("StressLoss takes the name of a stress, such as stress.name.")
        object.__setattr__(self, "column", _PREFIX + self.stress)
        super().__post_init__()

    def describe(self) -> str:
        return self._described(f"loss in {self.stress}")

    def rule(self, situation: Situation) -> Rule:
        if self.column not in situation.attributes:
            names = map(str, situation.attributes)
            applied = listing(n.removeprefix(_PREFIX) for n in names if n.startswith(_PREFIX))
            raise InputError(
                f"the stress {self.stress!r} was not applied to the forecast (it has "
                f"{applied or 'none'}). Use Stress.applied, or add a column {self.column}."
            )
        return super().rule(situation)
