"""What a study says once, out of what each of its dates says."""

import pandas as pd

import creditfolio as cf
from creditfolio.studies.dated_notes import DatedNotes


def test_a_warning_that_returns_with_other_names_warns_once_and_loses_none():
    dated = DatedNotes()
    for day, name in zip(pd.date_range("2026-01-01", periods=3), "ABB", strict=True):
        dated.add(day, [cf.Note.warning("wide", f"{name} is wide.")])
    assert [(note.severity, note) for note in dated.sentences()] == [
        ("warning", "On 2026-01-01, and likewise on 2 more: A is wide."),
        ("assumption", "On 2026-01-02, and likewise on 1 more: B is wide."),
    ]


def test_a_warning_is_not_folded_into_an_earlier_milder_note():
    dated, (first, second) = DatedNotes(), pd.date_range("2026-01-01", periods=2)
    dated.add(first, [cf.Note.detail("stale", "2 prices are stale.")])
    dated.add(second, [cf.Note.warning("stale", "900 prices are stale.")])
    assert [(note.severity, note) for note in dated.sentences()] == [
        ("detail", "On 2026-01-01: 2 prices are stale."),
        ("warning", "On 2026-01-02: 900 prices are stale."),
    ]


def test_a_study_warns_of_inferred_ratings(world):
    world.dates, world.bonds = world.dates[:2], world.bonds.assign(rating=None)
    notes = world.study().notes
    assert [note.severity for note in notes if note.code == "inferred_book"] == ["warning"]
