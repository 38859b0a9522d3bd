"""What was assumed, or should be known, on the way to an answer."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, Literal, Self

from riskmodels.plurals import agreed

Severity = Literal["warning", "assumption", "detail"]


class Note(str):
    """A sentence for the user. Programs go by its `code`, as the wording may change.

    text: the sentence.
    code: the kind of note, such as "inferred_ratings".
    severity: "warning" (it may change the decision), "assumption" or "detail".
    """

    code: str
    severity: Severity

    def __new__(cls, text: str, code: str = "other", severity: Severity = "assumption") -> Self:
        note = super().__new__(cls, agreed(text))
        note.code, note.severity = code, severity
        return note

    @classmethod
    def warning(cls, code: str, text: str) -> Self:
        """A note of this `code` and `text` that may change the decision."""
        return cls(text, code, "warning")

    @classmethod
    def assumption(cls, code: str, text: str) -> Self:
        """A note of this `code` whose `text` says what was taken for granted."""
        return cls(text, code, "assumption")

    @classmethod
    def detail(cls, code: str, text: str) -> Self:
        """A note of this `code` whose `text` is for the record."""
        return cls(text, code, "detail")

    def reworded(self, text: str) -> Self:
        """The same kind of note with another `text`."""
        return type(self)(text, self.code, self.severity)

    def about(self, subject: str) -> Self:
        """The same note, led by the `subject` that it holds for, such as "Point 3"."""
        return self.reworded(f"{subject}: {self}")


def as_notes(texts: Iterable[str]) -> tuple[Note, ...]:
    """The notes as they are; plain text of the user's own becomes an assumption."""
    return tuple(text if isinstance(text, Note) else Note(text) for text in texts)


def warned_once(notes: Collection[tuple[Note, Collection[Any]]]) -> Iterator[tuple[Note, set[Any]]]:
    """Each note with its places, such as runs or dates.

    A warning stays one only if it holds in the first place that warns of its code, and then stands
    for all those places. The others become assumptions.
    """
    warned: dict[str, set[Any]] = {}
    for note, places in notes:
        if note.severity == "warning":
            warned.setdefault(note.code, set()).update(places)
    for note, places in notes:
        if note.severity != "warning":
            yield note, set(places)
        elif min(warned[note.code]) in places:
            yield note, warned[note.code]
        else:
            yield Note.assumption(note.code, note), set(places)
