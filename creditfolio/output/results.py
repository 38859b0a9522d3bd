"""What a command found, before it is printed or written."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from creditfolio.runs.run import Run
    from optimizer.frontiers import Frontier
    from optimizer.risk_report import RiskReport

_WARNING = re.compile(
    "More scenarios are needed|Time ran out|Whole lots cost|are frozen|"
    "[Ss]urvivor|tail is thinner|are synthetic"
)


@dataclass(eq=False)
class Results:
    """Each of `tables` becomes NAME.csv, without its index, and each of `figures` NAME.png.

    `headline` is the answer in a few sentences, `shown` the tables that the terminal prints,
    `notes` what was assumed, and `record` further entries for run.json. `subject` is the Python
    result, such as a `Frontier`. A rebalance also hands the report its `risks` before and after,
    and the `backdrop`: a frontier to draw the answer on, or why there is none.
    """

    command: str
    run: "Run"
    headline: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)
    shown: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    record: dict[str, Any] = field(default_factory=dict)
    subject: Any = None
    risks: "tuple[RiskReport, RiskReport] | None" = None
    backdrop: "Frontier | str" = ""

    @property
    def assumptions(self) -> list[str]:
        """Every note, the run's own included, once."""
        reading = [note for file in self.run.files.values() for note in sorted(file.notes)]
        return list(dict.fromkeys([*self.notes, *self.run.notes, *reading]))

    @property
    def warnings(self) -> list[str]:
        """The assumptions that qualify the answer, and so are shown beside it."""
        own = getattr(self.subject, "warnings", ())
        return [note for note in self.assumptions if note in own or _WARNING.search(note)]
