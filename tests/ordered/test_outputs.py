import json
from pathlib import Path

import numpy as np
import pytest
from cases import dumps, loads
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from ordered.examples import KINDS, by_group, drawn, groups_of
from pandas.testing import assert_frame_equal

import asymdif
from asymdif import InputError, mirt, plot
from asymdif._storage.document import checksum
from asymdif._storage.fields import packed

SAVED = Path(__file__).with_name("saved_fit.json")


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_fit_comes_back_whole(kind):
    result = by_group(kind).relabel([1, 0])
    loaded = loads(dumps(result))
    for name in ("items", "thresholds", "dif", "classes", "persons", "models"):
        assert_frame_equal(getattr(loaded, name), getattr(result, name))
    assert loaded.summary() == result.summary()


def test_an_earlier_file_still_loads():
    """It holds `by_group()`. Never write it again."""
    loaded, truth = asymdif.load(SAVED), drawn()
    for name in ("thresholds", "dif"):
        assert_frame_equal(getattr(loaded, name), getattr(by_group(), name), atol=1e-3)
    scored = loaded.predict(truth.responses, groups=groups_of(truth))
    assert_frame_equal(scored, by_group().persons, atol=1e-3)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("responses", "scales", 0, "values"), [0], "from 2 to"),
        (("responses", "scales", 3, "unused"), [4], "within each item's scale"),
        (("responses", "scales"), [], "length 7"),
        (("responses", "scores"), packed(np.ones((1500, 7)), "i1"), "two different answers"),
        (("settings", "item_type"), "binary", "item_type"),
        (("settings", "item_type"), "partial-credit", "gap"),
        (("settings", "dif_type"), "slope", "dif_type"),
        (("models", 0, "log_gap"), [[0.0]], "log_gap"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_damaged_file(path, value, message):
    document = parent = json.loads(SAVED.read_text("utf-8"))
    for step in path[:-1]:
        parent = parent[step]
    parent[path[-1]] = value
    with pytest.raises(InputError, match=message):
        loads(json.dumps(document | {"checksum": checksum(document)}))


def curves(draw, result):
    ax = Figure().subplots()
    draw(result, items=["item_4"], ax=ax)
    lines = [line.get_xydata().T for axes in ax.figure.axes for line in axes.lines]
    return np.array([line for line in lines if line.shape[1] > 30])


@pytest.mark.parametrize("kind", KINDS)
def test_the_curves_are_those_of_mirts_parameters(kind):
    result = by_group(kind)
    drawn_chances, scores = curves(plot.category_curves, result), curves(plot.item_curves, result)
    assert (len(drawn_chances), len(scores)) == (10, 2)

    def chances(row, theta):
        d = row[["d1", "d2", "d3", "d4"]].to_numpy()[:, None]
        if kind == "graded":
            return -np.diff(1 / (1 + np.exp(-row["a1"] * theta - d)), axis=0, prepend=1, append=0)
        odds = np.exp(np.vstack([0 * theta, np.arange(1, 5)[:, None] * row["a1"] * theta + d]))
        return odds / odds.sum(axis=0)

    for k, group in enumerate(mirt.coef(result).values()):
        row = group["items"].loc["item_4"]
        assert_allclose(scores[k, 1], np.arange(5) @ chances(row, scores[k, 0]), atol=1e-9)
        for expected in chances(row, drawn_chances[0, 0]):
            assert abs(drawn_chances[:, 1] - expected).max(axis=1).min() < 1e-9


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("irt_pars", [False, True])
def test_side_by_side_reads_both_of_mirts_forms(kind, irt_pars):
    table = mirt.side_by_side(by_group(kind), mirt.coef(by_group(kind), irt_pars))
    steps = table[table["parameter"].str.fullmatch(r"b\d")]
    assert len(steps) == 2 * 16
    assert_allclose(steps["difference"], 0, atol=1e-9)
