"""Fits saved by release 7c17b01 still open, and its data and seeds still give its results."""

import pytest

import asymdif


@pytest.fixture
def saved(release, case):
    return asymdif.load(release.folder / f"{case}.fit.json")


def test_a_saved_fit_opens_whole(release, case, saved):
    expected = release.expected[case]
    numbers = {name: getattr(saved, name) for name in expected["numbers"]}
    assert numbers == pytest.approx(expected["numbers"], abs=1e-8)
    assert {name: getattr(saved, name) for name in expected["family"]} == expected["family"]
    assert set(expected["warnings"]) <= set(saved.warnings)
    assert saved.persons.index.equals(release.answers(case).index)
    release.assert_tables(release.stored_tables(saved), expected["stored"], 1e-9)
    for row in saved.models.itertuples():
        assert saved.model(row.n_classes).bic == pytest.approx(row.bic)
    assert all(item in saved.summary() for item in saved.dif["item"])


def test_a_saved_fit_can_be_saved_again(release, case, saved, tmp_path):
    saved.save(tmp_path / "fit.json")
    tables = release.stored_tables(asymdif.load(tmp_path / "fit.json"))
    release.assert_tables(tables, release.expected[case]["stored"], 1e-9)


def test_a_saved_fit_computes_the_same_tables(release, case, saved):
    tables = release.computed_tables(saved, release.answers(case))
    release.assert_tables(tables, release.expected[case]["computed"], 1e-4)


def test_a_saved_fit_gives_the_same_bootstrap(release, case, saved):
    tables = release.bootstrap_tables(saved)
    release.assert_tables(tables, release.expected[case]["bootstrap"], 5e-3)


def test_the_same_data_give_the_same_model(release, case):
    """Rounding may change the way there, so starts, path and the counts not chosen are left out."""
    fit, expected = release.fit_again(case), release.expected[case]
    numbers = {name: getattr(fit, name) for name in expected["numbers"]}
    assert numbers == pytest.approx(expected["numbers"], abs=1e-3)
    tables = {name: expected["stored"][name] for name in ("dif", "items", "classes", "persons")}
    release.assert_tables(release.stored_tables(fit), tables, 1e-3)


def test_a_seed_simulates_the_same_test(release, simulation):
    digest, tables = release.simulated(simulation)
    assert digest == release.expected[simulation]["digest"]
    release.assert_tables(tables, release.expected[simulation]["tables"], 1e-9)
