"""Notes from many dates, each said once."""

import re
from collections.abc import Iterable

import pandas as pd

from riskmodels.notes import Note, warned_once


class DatedNotes:
    """Notes that differ only in their figures count as one, given as on its first date."""

    def __init__(self) -> None:
        self._kinds: dict[tuple[str, str], dict[pd.Timestamp, Note]] = {}
        self._days: set[pd.Timestamp] = set()

    def add(self, day: pd.Timestamp, notes: Iterable[Note]) -> None:
        """Take one date's notes."""
        self._days.add(day)
        for note in notes:
            kind = note.severity, re.sub(r"\d[\d,.]*", "#", note)
            self._kinds.setdefault(kind, {}).setdefault(day, note)

    def sentences(self) -> list[Note]:
        """A note that is not the same on every date says when it applies.

        A warning that comes back with other names in it is a warning only the first time.
        """
        kinds, sentences = self._kinds.values(), []
        firsts = warned_once([(notes[min(notes)], notes) for notes in kinds])
        for (note, days), notes in zip(firsts, kinds, strict=True):
            if len(notes) < len(self._days) or len(set(notes.values())) > 1:
                likewise = f", and likewise on {len(days) - 1:,} more" * (len(days) > 1)
                note = note.about(f"On {min(notes):%Y-%m-%d}{likewise}")
            sentences.append(note)
        return sentences
