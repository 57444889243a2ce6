"""What was not tested is not cleared, and what was free is no anchor."""

import numpy as np
import pytest

import asymdif
from asymdif._r_objects.objects import r_object
from asymdif._r_objects.serialization import serialize

TRUTH = asymdif.simulate("A", 1500, shifts=[[1.2, -1.2, 0, 0, 0, 0, 0, 0]], seed=2)
GROUPS = TRUTH.persons["latent_class"]


@pytest.mark.parametrize("groups", [GROUPS, None], ids=["known", "latent"])
@pytest.mark.parametrize("options", [{"dif_items": []}, {"anchors": list(TRUTH.responses)}])
def test_without_testable_items_nothing_is_cleared(options, groups, tmp_path):
    fit = asymdif.fit(TRUTH.responses, (1, 2), groups=groups, n_starts=2, **options)
    fit.report(tmp_path / "report.html")
    in_r = serialize(r_object(fit)).decode("latin-1")
    for text in (fit.summary(), (tmp_path / "report.html").read_text("utf-8"), in_r):
        words = " ".join(text.lower().split())
        assert "no item was tested for dif" in words
        assert "no item shows dif" not in words
        assert "and so no dif" not in words


@pytest.fixture(scope="module")
def one_way():
    named = ["item_1", "item_2"]
    return asymdif.fit(TRUTH.responses, groups=GROUPS, dif_items=named, direction="harder")


def test_a_named_shift_that_ends_at_zero_is_no_anchor(one_way, tmp_path):
    assert one_way.dif["item"].tolist() == ["item_1"]
    one_way.save(tmp_path / "fit.json")
    for fit in (one_way, one_way.relabel([1, 0]), asymdif.load(tmp_path / "fit.json")):
        assert np.flatnonzero(~fit.items["anchor"]).tolist() == [0, 1]
    assert "2 of the 8 items are tested" in one_way.summary()


def test_the_report_and_the_plots_call_it_tested(one_way, tmp_path):
    from matplotlib.figure import Figure

    one_way.report(tmp_path / "report.html")
    all_items = (tmp_path / "report.html").read_text("utf-8").partition('<section id="items">')[2]
    assert all_items.count(">tested</td>") == 2
    ax = asymdif.plot.shifts(one_way, ["item_1", "item_2"], ax=Figure().add_subplot())
    assert "Anchor" not in [text.get_text() for text in ax.get_legend().get_texts()]
