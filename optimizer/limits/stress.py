"""A limit on the loss under a named stress."""

from dataclasses import dataclass, field

from optimizer.limits.exposure import Contribution


@dataclass(frozen=True, eq=False)
class StressLoss(Contribution):
    """Bounds on the loss under a stress that was applied to the forecast, as a share of value."""

    column: str = field(default="", init=False)
    stress: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "column", f"loss_in_{self.stress}")
        super().__post_init__()

    def describe(self) -> str:
        return self._described(f"loss in {self.stress}")
