import io
import itertools
from functools import partial
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure
from plot.example_fits import (
    CALLS,
    ODD_LABELS,
    ODD_NAMES,
    example,
    labels,
    long_test,
    odd_labels,
    responses,
)

import asymdif
from asymdif import InputError, plot
from asymdif._base.errors import shortened
from asymdif.plot._canvas import blank_axes

pytestmark = pytest.mark.filterwarnings("ignore:Glyph", "ignore:Matplotlib currently does not")


def every_plot(fit):
    for name in plot.__all__:
        more = [labels()] if name in ("roc", "posterior_densities") else []
        yield partial(getattr(plot, name), fit, *more)


def drawn_texts(draw, *arguments):
    """The strings as they reach the page. A formula would arrive in pieces."""
    figure, page = Figure(), io.StringIO()
    draw(*arguments, ax=figure.add_subplot())
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(page, format="svg")
    return [node.text for node in ElementTree.fromstring(page.getvalue()).findall(".//{*}text")]


@pytest.mark.parametrize("kind", CALLS)
def test_every_plot_draws_on_the_axes_given_and_changes_nothing_else(kind):
    before = dict(matplotlib.rcParams.copy()), pyplot.get_fignums()
    for draw in every_plot(example(kind)):
        figure = Figure((5, 4))
        ax = figure.add_subplot()
        assert draw(ax=ax) is ax
        assert ax.lines or ax.child_axes or ax.texts
        assert (figure.axes, tuple(figure.get_size_inches())) == ([ax], (5, 4))
    assert (dict(matplotlib.rcParams.copy()), pyplot.get_fignums()) == before


def test_without_axes_each_plot_opens_a_figure():
    for draw in every_plot(example("no standard error")):
        ax = draw()
        assert pyplot.gcf() is ax.figure
        pyplot.close(ax.figure)


def test_an_empty_plot_says_why():
    assert drawn_texts(plot.shifts, example("no DIF")) == ["No item was tested for DIF."]
    assert "One class" in drawn_texts(plot.roc, example("one class"), labels())[0]
    assert "no path" in drawn_texts(plot.lambda_path, example("one class"))[0]


def test_items_7_and_3_only():
    fit = example("numbered items")
    curves = plot.item_curves(fit, [7, 3], ax=Figure().add_subplot())
    assert [panel.get_title() for panel in curves.child_axes] == ["7", "3"]
    for panel, item in zip(curves.child_axes, [7, 3], strict=True):
        alone = plot.item_curves(fit, item, ax=Figure().add_subplot())
        for line, expected in zip(panel.lines, alone.lines, strict=True):
            assert line.get_xydata() == pytest.approx(expected.get_xydata())
    shifts = plot.shifts(fit, [7, 3], ax=Figure().add_subplot())
    assert [label.get_text() for label in shifts.get_yticklabels()] == ["7", "3"]
    assert list(shifts.lines[1].get_xdata()) == list(fit.dif.set_index("item")["shift"][[7, 3]])
    anchors = plot.anchors(fit, [7, 3], ax=Figure().add_subplot())
    assert sorted(text.get_text() for text in anchors.texts) == ["3", "7"]


@pytest.mark.parametrize("draw", [plot.item_curves, plot.shifts, plot.anchors])
def test_names_stay_text(draw):
    texts = drawn_texts(draw, example("odd names"), ODD_NAMES[:-1])
    assert set(ODD_NAMES[:-1]) <= set(texts)
    assert any(text.startswith(f"group {ODD_LABELS[1]!r}") for text in texts)


def test_labels_stay_text():
    texts = drawn_texts(plot.posterior_densities, example("two classes"), odd_labels())
    assert set(ODD_LABELS) <= set(texts)


@settings(max_examples=12)
@given(st.text(st.characters() | st.sampled_from("$\\_^{<&\x00\n\ud800"), min_size=1, max_size=60))
def test_any_name_can_be_drawn(name):
    table = responses().iloc[:, :2].set_axis(pd.Index([name, "b" * 70], dtype=object), axis=1)
    fit = asymdif.fit(table, 1, n_jobs=1)
    assert shortened(name).strip() in [
        (text or "").strip() for text in drawn_texts(plot.shifts, fit, [name])
    ]


@pytest.mark.parametrize("own_figure", [True, False])
def test_174_names_do_not_overprint(own_figure):
    fit, figure = long_test(), Figure()
    ax = blank_axes(figure) if own_figure else figure.add_subplot()
    plot.shifts(fit, fit.items["item"], ax=ax)
    figure.draw_without_rendering()
    ticks = ax.get_yticklabels()
    assert (len(ticks) == 174) == own_figure
    assert min(tick.get_fontsize() for tick in ticks) >= 6
    centres = (
        ax.transData.transform([tick.get_position() for tick in ticks])[:, 1] * 72 / figure.dpi
    )
    assert all(a - b >= ticks[0].get_fontsize() for a, b in itertools.pairwise(centres))


def test_a_long_test_shows_its_largest_effects_and_says_so():
    ax = plot.shifts(long_test(), ax=blank_axes(Figure()))
    largest = long_test().dif.set_index("item")["probability_difference"].abs().nlargest(40)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(largest.index)
    assert "40 largest effects, of 60" in ax.get_ylabel()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: plot.shifts(fit, ["item_99"]), "item_99.*not among the items"),
        (lambda fit: plot.anchors(fit, []), "items is empty"),
        (lambda fit: plot.item_curves(fit, "easy"), "left out.*everybody got it right"),
        (lambda fit: plot.item_curves(fit, observed="no"), "True or False"),
        (lambda fit: plot.lambda_path(fit.dif), "result of asymdif.fit"),
        (lambda fit: plot.trait_densities(fit, ax=Figure()), "one matplotlib Axes"),
        (lambda fit: plot.roc(fit, ["a", "b"]), "2 values for 1,200 rows"),
        (lambda fit: plot.posterior_densities(fit, labels(), latent_class=2), "from 0 to 1"),
    ],
)
def test_refusals_open_no_figure(call, message):
    before = pyplot.get_fignums()
    with pytest.raises(InputError, match=message):
        call(example("gaps and weights"))
    assert pyplot.get_fignums() == before
