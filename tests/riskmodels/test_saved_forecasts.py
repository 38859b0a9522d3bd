"""A forecast comes back whole from its file, and from a pickle in another process."""

import dataclasses
import datetime as dt
import io
import json
import pickle
import uuid
import zipfile
from decimal import Decimal
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client

import creditfolio as cf

FORMAT_1 = Path(__file__).parents[1] / "released" / "forecast_format_1.zip"
MODELS = [
    (kind, returns)
    for kind in ("MigrationModel", "StructuralModel", "HazardModel")
    for returns in ("excess", "total")
]
IDS = {
    "text": ["007", "Česká 4½", "nan"],
    "whole": [3, 1, 2**62],
    "range": pd.RangeIndex(3),
    "real": [0.1, 2.0, 1e-9],
    "mixed": [1, "1", dt.date(2030, 1, 1)],
    "dates": pd.date_range("2030-01-01", periods=3, tz="Europe/Prague"),
    "tuples": pd.Index([("a", 1), ("a", 2), ("b",)], tupleize_cols=False),
    "categories": pd.CategoricalIndex(["b", "a", "c"], name="isin"),
    "uuid": [uuid.UUID(int=k) for k in range(3)],
}


def awkward(ids=IDS["text"]):
    """Three instruments, with a column of every usual type. `FORMAT_1` was saved from this."""
    ids = ids if isinstance(ids, pd.Index) else pd.Index(ids, dtype=pd.Series(ids).dtype)
    returns = np.array([[1, 2, -3], [4, -5, 6], [0, 1, 2], [-7, 3, 1]]) / 128
    columns = {
        "rating": pd.Categorical(["BB", None, "AAA"], ["AAA", "A", "BB"], ordered=True),
        "bucket": pd.cut([1.0, 4.0, 9.0], [0, 3, 5, np.inf]),
        "duration": [0.1 + 0.2, np.nan, -np.inf],
        "single": np.array([0.1, 2, 3], np.float32),
        "count": pd.array([1, None, 3], "Int64"),
        "green": [True, False, True],
        "maybe": pd.array([True, None, False], "boolean"),
        "name": pd.array(["a", None, ""], "string[python]"),
        "maturity": np.array(["2400-01-01", "NaT", "2030-05-06"], "datetime64[s]"),
        "age": np.array([1, "NaT", 90_000], "timedelta64[s]"),
        "quarter": pd.period_range("2030Q1", periods=3, freq="Q"),
        "calls": pd.Series([((dt.date(2030, 1, 1), 101.5),), None, [Decimal("1.10")]]).array,
        7: pd.Series([1, "x", {"a": pd.Timestamp("2030-01-01 12:00")}]).array,
    }
    forecast = cf.Forecast.from_scenarios(
        pd.DataFrame(returns, columns=ids),
        [0.125, 0.25, 0.5, 0.125],
        None,
        pd.DataFrame(columns, ids),
    )
    return dataclasses.replace(
        forecast,
        horizon=0.25,
        cash_return=0.011,
        components=pd.DataFrame({"carry": forecast.mean + 0.5, "default_loss": -0.5}),
        notes=(cf.Note.warning("stale", "Příliš old."), cf.Note.detail("rows", "Read 4.")),
        excluded=pd.DataFrame({"row": [5], "id": [None], "reason": ["no id"]}),
    )


def assert_same(found, wanted):
    # A new field needs a place in the file, and here.
    assert len(dataclasses.fields(wanted)) == 10
    assert (found.make_payments is None) == (wanted.make_payments is None)
    if wanted.make_payments is not None:
        np.testing.assert_equal(vars(found.payments), vars(wanted.payments))
    pd.testing.assert_series_equal(found.mean, wanted.mean, check_exact=True, check_freq=False)
    for name in ("attributes", "excluded", "components"):
        if (table := getattr(wanted, name)) is None:
            assert getattr(found, name) is None
        else:
            pd.testing.assert_frame_equal(
                getattr(found, name),
                table,
                check_exact=True,
                check_freq=False,
                check_column_type=bool(table.shape[1]) and "equiv",
            )
    assert (found.horizon, found.cash_return) == (wanted.horizon, wanted.cash_return)
    kinds = ([(n, n.code, n.severity) for n in forecast.notes] for forecast in (found, wanted))
    assert next(kinds) == next(kinds)
    np.testing.assert_allclose(
        found.covariance.to_frame(), wanted.covariance.to_frame(), rtol=1e-12, atol=1e-17
    )
    assert (found.scenario_set is None) == (wanted.scenario_set is None)
    if wanted.scenario_set is not None:
        np.testing.assert_array_equal(found.scenarios, wanted.scenarios, strict=True)
        np.testing.assert_array_equal(found.probabilities, wanted.probabilities)


def reloaded(forecast, folder, **options):
    forecast.save(folder / "forecast.zip", **options)
    return cf.Forecast.load(folder / "forecast.zip")


@pytest.fixture(scope="module")
def forecasts():
    market = cf.synthetic_market(20)
    return {
        (kind, returns): getattr(cf, kind)(curve=market.curve, returns=returns).forecast(
            market.universe, 500, seed=3
        )
        for kind, returns in MODELS
    }


@pytest.mark.parametrize("ids", IDS)
def test_ids_and_columns_of_every_usual_type_come_back(ids, tmp_path):
    assert_same(reloaded(awkward(IDS[ids]), tmp_path), awkward(IDS[ids]))


def test_ids_have_one_level_and_other_labels_any(tmp_path):
    pairs = pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["issuer", "n"])
    with pytest.raises(cf.InputError, match="ids of 2 levels"):
        awkward(pairs)
    forecast = dataclasses.replace(awkward(), excluded=awkward().excluded.set_axis(pairs, axis=1))
    assert_same(reloaded(forecast, tmp_path), forecast)


def test_a_file_of_format_1_still_loads():
    loaded = cf.Forecast.load(FORMAT_1)
    assert_same(loaded, awkward())
    assert (loaded.attributes["rating"] > "A").tolist() == [True, False, False]


@pytest.mark.partly_slow
@pytest.mark.parametrize("model", MODELS, ids="-".join)
def test_every_models_forecast_is_saved_and_pickled(forecasts, model, tmp_path):
    forecast = forecasts[model]
    for whole in (forecast, forecast.select(forecast.ids[::-3])):
        assert_same(pickle.loads(pickle.dumps(whole)), whole)
        assert_same(reloaded(whole, tmp_path), whole)


def test_a_loaded_forecast_has_the_same_optimum_but_no_fresh_scenarios(forecasts, tmp_path):
    forecast = forecasts["MigrationModel", "total"]
    limits = [cf.Weight(where="rating below A-", min=0.3), cf.Weight(by="issuer", max=0.3)]
    first = cf.optimize(forecast, cf.CVaR(0.9), limits, check_tail=False)
    again = cf.optimize(reloaded(forecast, tmp_path), cf.CVaR(0.9), limits)
    assert again.risk == pytest.approx(first.risk, rel=1e-6) and again.tail_check.empty
    with pytest.raises(cf.InputError, match="needs scenarios"):
        cf.optimize(reloaded(forecast, tmp_path, scenarios=False), cf.CVaR(0.9))


@pytest.mark.parametrize("rank", [0, 2, 5])
def test_a_dense_covariance_comes_back(rank, tmp_path):
    root, ids = np.random.default_rng(rank).normal(size=(5, rank)) / 50, list("abcde")
    dense = pd.DataFrame(root @ root.T, ids, ids)
    forecast = cf.Forecast.from_moments(pd.Series(0.01, ids, name="mu"), dense)
    assert_same(loaded := reloaded(forecast, tmp_path), forecast)
    np.testing.assert_allclose(loaded.covariance.to_frame(), dense, atol=1e-16)


def with_member(name, content, folder):
    with zipfile.ZipFile(FORMAT_1) as old, zipfile.ZipFile(folder / "new.zip", "w") as new:
        for member, data in ({n: old.read(n) for n in old.namelist()} | {name: content}).items():
            if data is not None:
                new.writestr(member, data)
    return folder / "new.zip"


def npy(array):
    np.save(buffer := io.BytesIO(), array, allow_pickle=True)
    return buffer.getvalue()


def test_foreign_newer_and_inconsistent_files_are_named(tmp_path):
    with zipfile.ZipFile(FORMAT_1) as archive:
        head = json.loads(archive.read("forecast.json"))
    for name, content, cause in [
        ("forecast.json", None, "not a forecast"),
        ("forecast.json", json.dumps(head | {"format": 2}), "has format 2.*upgrade"),
        ("forecast.json", json.dumps(head | {"factors": 1}), "damaged"),
        ("scenarios.npy", None, "damaged"),
        ("scenarios.npy", npy(np.zeros((4, 3))), "damaged.*shape"),
        ("probabilities.npy", npy(np.ones(4)), "sum to 1"),
        ("specific.npy", npy(np.array([0, 0, None])), "damaged.*allow_pickle"),
    ]:
        with pytest.raises(cf.InputError, match=cause):
            cf.Forecast.load(with_member(name, content, tmp_path))
    (tmp_path / "other").write_bytes(pickle.dumps(awkward()))
    for name, cause in (
        ("other", "not a forecast"),
        ("absent", "Cannot read"),
        ("", "Cannot read"),
    ):
        with pytest.raises(cf.InputError, match=cause):
            cf.Forecast.load(tmp_path / name)


def test_a_damaged_byte_is_refused_or_changes_nothing(tmp_path):
    data, path, refused = FORMAT_1.read_bytes(), tmp_path / "damaged.zip", 0
    for place in range(0, len(data), 53):
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :]):
            path.write_bytes(damaged)
            try:
                assert_same(cf.Forecast.load(path), awkward())
            except cf.InputError:
                refused += 1
    assert refused > 1.5 * len(data) / 53


def test_a_failed_save_leaves_the_earlier_file(tmp_path):
    forecast = reloaded(awkward(), tmp_path)
    odd = forecast.with_attributes(pd.DataFrame({"odd": [len] * 3}, forecast.ids))
    with pytest.raises(cf.InputError, match="Cannot save the column 'odd'"):
        odd.save(tmp_path / "forecast.zip")
    with pytest.raises(cf.InputError, match="Cannot write"):
        forecast.save(tmp_path / "absent" / "forecast.zip")
    assert_same(cf.Forecast.load(tmp_path / "forecast.zip"), forecast)
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.slow
def test_forecasts_and_answers_travel_through_joblib_and_dask(forecasts):
    def solve(forecast):
        options = {"risk": cf.CVaR(0.9), "limits": [cf.Weight(max=0.3)], "check_tail": False}
        return cf.optimize(forecast, **options), cf.frontier(forecast, points=2, **options)

    sent = list(forecasts.values())
    with joblib.parallel_config("loky"):
        by_joblib = joblib.Parallel(2, batch_size=len(sent))(map(joblib.delayed(solve), sent))
    joblib.externals.loky.get_reusable_executor().shutdown()
    # Over TCP, Dask serialises all that it moves, even between threads.
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, threads_per_worker=1, **local) as client:
        by_dask = client.gather(client.map(solve, client.scatter(sent, hash=False), pure=False))
    for (best, line), (other, other_line) in zip(by_joblib, by_dask, strict=True):
        pd.testing.assert_series_equal(best.weights, other.weights, atol=1e-9)
        pd.testing.assert_frame_equal(line.limits, other_line.limits, atol=1e-7)
        assert best.risk == pytest.approx(line[0].risk, rel=1e-6, abs=1e-9)
    best, line = solve(sent[-1])
    pd.testing.assert_frame_equal(by_dask[-1][1].weights, line.weights, atol=1e-9)
    assert by_dask[-1][0].explanations == best.explanations and by_dask[-1][1].plot().axes
