import pandas as pd
import pytest

import creditfolio as cf

FACE = dict.fromkeys("ABCDEF", 1e6)


@pytest.fixture
def short(world):
    world.dates = world.dates[:3]
    return world


@pytest.mark.slow
def test_views_steer_the_book_and_outlive_their_bonds(short):
    files = {"ratings": pd.DataFrame({"date": ["2025-01-20"], "id": "E", "rating": "D"})}
    views = [
        {"where": ["A", "E"], "expected_return": "10%"},
        {"where": "issuer is E", "recovery": 0.5},
    ]
    study = short.study(face=FACE, files=files, changes={"views": views})
    last = study.holdings[study.holdings.policy == study.summary.policy[0]]
    last = last[last.date == last.date.max()].set_index("id").face
    assert last["A"] > 1.8e6
    assert any("left out then" in text for text in (*study.notes, *study.warnings))


def test_a_name_that_the_history_never_has_is_an_error(short):
    with pytest.raises(cf.InputError, match="Did you mean 'Energy'"):
        short.study(face=FACE, changes={"views": [{"where": "sector is Enrgy", "rating": "B"}]})


@pytest.mark.slow
def test_a_months_var_bears_a_months_share_of_a_view(short):
    def var(views):
        held = [{"name": "hold", "rebalance": "never"}]
        study = short.study(face=FACE, var=True, policies=held, changes={"views": views})
        return study.var.query("policy == 'hold'")["var"].iloc[0]

    assert 0.002 < var([{"spread_change": "120bp"}]) - var([]) < 0.008
