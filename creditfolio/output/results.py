"""What a command found, before it is printed or written."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from creditfolio.output.wording import Wording
from creditfolio.runs.run import Run
from optimizer.frontiers import Frontier
from optimizer.risk_report import RiskReport
from riskmodels.notes import Note, as_notes


@dataclass(eq=False)
class Results:
    """Each of `tables` becomes NAME.csv, without its index, and each of `figures` NAME.png.

    `headline` is the answer in a few sentences, `shown` the tables that the terminal prints,
    `notes` what was assumed, and `record` further entries for run.json. The terminal prints the
    `summary` tables first; the report has sections of its own for them. `subject` is the Python
    result, such as a `Frontier`. A list of trades comes with its `risks` before and after, and
    perhaps the benchmark's. A rebalance has a `backdrop`: a frontier to draw the answer on, or why
    there is none. `facts` go under the report's title, after the value and the currency.
    """

    command: str
    run: Run
    headline: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)
    shown: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    record: dict[str, Any] = field(default_factory=dict)
    subject: Any = None
    risks: tuple[RiskReport, ...] | None = None
    backdrop: Frontier | str = ""
    summary: dict[str, pd.DataFrame] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    words: Wording = field(default_factory=Wording)

    @property
    def assumptions(self) -> list[Note]:
        """Every note, the run's own included, once."""
        return list(
            dict.fromkeys(as_notes([*self.notes, *self.run.notes, *self.run.reading_notes]))
        )

    @property
    def warnings(self) -> list[Note]:
        """The notes that may change the decision, and so are shown beside the answer."""
        return [note for note in self.assumptions if note.severity == "warning"]
