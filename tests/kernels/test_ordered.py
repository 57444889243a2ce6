from dataclasses import replace

import numpy as np
import ordered_reference
import pytest
import reference
from cases import Case, as_model
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from asymdif import _kernels
from asymdif._base.workers import Workers
from asymdif._model.effects import SlopeEffects, Styles
from asymdif._model.ordered import Steps
from asymdif._solver.engine import Engine
from asymdif._solver.patterns import Patterns

MODELS = [("graded", link) for link in _kernels.LINKS] + [("partial-credit", "logit")]


class OrderedCase(Case):
    """Items with 2 to `most` categories, in classes that differ in slopes and in style."""

    def __init__(self, kind, link, most=5, bent=True, **options):
        super().__init__(link, **{"trait": "normal", "n_nodes": 24, "n_items": 7} | options)
        random, (n_classes, n_items) = np.random.default_rng(0), self.parameters.shift.shape
        self.kind, self.n_steps = kind, 1 + (most - 2 - np.arange(n_items)) % (most - 1)
        self.family = replace(self.family, item_type=Steps(kind, tuple(self.n_steps.tolist())))
        if bent:
            self.family = replace(self.family, dif_type=SlopeEffects(), styles=Styles())
        self.parameters = self.parameters.carried_to(self.family.layout(n_items, n_classes))
        for name in {"gap", "log_gap", "stretch", "style_gap", "style_stretch"}:
            if name in self.parameters.layout.starts:
                self.parameters[name][...] = random.normal(0, 0.3, self.parameters[name].shape)
        classes = random.choice(n_classes, len(self.y))
        self.y = np.where(self.y < 0, self.y, self.family.draw(self.parameters, classes, random)[0])
        self.x = self.parameters.vector

    def model(self, x):
        values = self.parameters.with_vector(x)
        model, (n_classes, n_items) = as_model(values), values.shift.shape
        blocks = {name: values[name] for name in values.layout.starts}
        ratio = np.exp(-blocks.get("stretch", np.zeros((n_classes, n_items))))
        ratio = ratio * np.exp(-blocks.get("style_stretch", np.zeros(n_classes)))[:, None]

        def thresholds(k, j):
            n_gaps = self.n_steps[j] - 1
            gaps = blocks.get("log_gap", blocks.get("gap"))[:n_gaps, j]
            gaps = gaps + blocks["style_gap"][:n_gaps, k] if "style_gap" in blocks else gaps
            steps = np.append(0, np.cumsum(np.exp(gaps) if self.kind == "graded" else gaps))
            centre = model["difficulty"][j] + model["shift"][k, j]
            return centre + (steps - steps.mean()) / model["slope"][j]

        model["thresholds"] = [[thresholds(k, j) for j in range(n_items)] for k in range(n_classes)]
        model |= {"effect_grid": self.effects} if self.effects else {}
        return model | {"slopes": model["slope"] * ratio}

    def row_logliks(self, x):
        given = self.y, self.model(x), self.kind, self.link, self.grid, self.known
        return special.logsumexp(ordered_reference.log_joint(*given), axis=(1, 2))


@pytest.fixture(params=MODELS, ids="-".join)
def case(request):
    return OrderedCase(*request.param, n_rows=20, n_items=5, missing=0.2, known=0.2, guessing=True)


def test_loglik_gradient_and_score_products_agree_with_numpy(case):
    scores = reference.central_differences(case.row_logliks, case.x)
    try:
        for instructions in _kernels.INSTRUCTION_SETS:
            _kernels.use_instruction_set(instructions)
            model = case.compiled()
            loglik, gradient = model.evaluate(case.x)
            assert loglik == pytest.approx(case.loglik(case.x), rel=1e-10)
            assert_allclose(gradient, scores @ case.weight, atol=1e-6)
            found = _kernels.score_products(model, np.arange(len(case.x)), case.weight, 0, 20)
            assert_allclose(found, (scores * case.weight) @ scores.T, atol=1e-6)
    finally:
        _kernels.use_instruction_set(_kernels.INSTRUCTION_SETS[-1])


@pytest.mark.parametrize(("kind", "link"), [("graded", "flexible"), ("partial-credit", "logit")])
def test_scores_with_testlets_agree_with_numpy(kind, link):
    case = OrderedCase(kind, link, 4, n_rows=25, n_items=6, trait="flexible", testlets=True)
    scores, model = reference.central_differences(case.row_logliks, case.x), case.compiled()
    assert_allclose(model.evaluate(case.x)[1], scores @ case.weight, atol=1e-6)
    found = _kernels.score_products(model, np.arange(len(case.x)), case.weight, 0, 25)
    assert_allclose(found, (scores * case.weight) @ scores.T, atol=1e-6)


def test_a_cells_information_is_the_product_of_its_scores(case):
    model, columns = case.compiled(), case.parameters.layout.indices("stretch")[1]
    columns = columns[case.n_steps > 1]
    model.evaluate(case.x)  # a stretch moves every coordinate of one cell
    products = _kernels.score_products(model, columns, case.weight, 0, len(case.y), complete=True)
    assert_allclose(model.complete_curvatures()[columns], products.diagonal(), rtol=1e-6)


def test_louis_identity_gives_the_hessian(case):
    model, columns = case.compiled(), np.arange(len(case.x))
    hessian = reference.central_differences(lambda x: model.evaluate(x)[1], case.x)
    model.evaluate(case.x)
    everyone = (model, columns, case.weight, 0, len(case.y))
    information = _kernels.complete_information(model, columns)
    information += _kernels.score_products(*everyone)
    information -= _kernels.score_products(*everyone, complete=True)
    assert_allclose(information, -hessian, atol=1e-4)


def test_the_chances_in_python_are_the_references(case):
    theta, model = np.linspace(-4, 4, 9), case.model(case.x)
    chances = case.family.chances(case.parameters, np.tile(theta, (2, 1)))
    scores = case.family.expected_scores(case.parameters, np.tile(theta, (2, 1)))
    for k, j in np.ndindex(2, 5):
        expected = np.exp(ordered_reference.log_chances(model, case.kind, case.link, k, j, theta))
        assert_allclose(chances[k, :, : len(expected), j].T, expected, atol=1e-12)
        assert_allclose(scores[k, :, j], np.arange(len(expected)) @ expected, atol=1e-12)


@settings(max_examples=25)
@given(
    model=st.sampled_from(MODELS),
    most=st.sampled_from([3, 5, 11, 32]),
    bent=st.booleans(),
    n_classes=st.integers(1, 3),
    n_rows=st.integers(1, 60),
    n_items=st.integers(1, 30),
    missing=st.sampled_from([0, 0.2, 0.9]),
    n_nodes=st.sampled_from([16, 96]),
    most_rows=st.integers(1, 300),
    testlets=st.booleans(),
    seed=st.integers(0, 10**6),
)
def test_any_shape_agrees_with_numpy(model, **options):
    case = OrderedCase(*model, **options)
    assert case.compiled().evaluate(case.x)[0] == pytest.approx(case.loglik(case.x), 1e-8, 1e-8)


@pytest.mark.parametrize(("kind", "link"), MODELS)
def test_long_tests_do_not_underflow(kind, link):
    case = OrderedCase(kind, link, n_rows=4, n_items=600, n_nodes=192, most_rows=3)
    case.y[0], case.y[1], case.y[2] = 0, case.n_steps, case.n_steps * (np.arange(600) % 2)
    loglik, gradient = case.compiled().evaluate(case.x)
    assert loglik == pytest.approx(case.loglik(case.x), rel=1e-9)
    direction = np.random.default_rng(0).normal(size=len(case.x))
    along = reference.central_differences(lambda t: case.loglik(case.x + t * direction), [0], 1e-6)
    assert gradient @ direction == pytest.approx(along[0], rel=1e-5)


@pytest.mark.parametrize("shape", np.linspace(-1, 1, 11))
def test_a_middle_category_is_log_concave_under_the_flexible_link(shape):
    """The node windows rely on it."""
    for gap in (0.05, 1.0, 5.0):
        model = {"slopes": [[1.0]], "thresholds": [[np.array([0, gap])]], "link_shape": shape}
        logs = ordered_reference.log_chances(model, "graded", None, 0, 0, np.linspace(-9, 9, 181))
        assert np.diff(logs, 2).max() < 1e-9


@pytest.mark.parametrize(
    ("kind", "absent"),
    [("graded", ()), ("partial-credit", "styles"), ("partial-credit", "dif_type")],
)
def test_another_reference_class_gives_the_same_likelihood(kind, absent):
    case = OrderedCase(kind, "logit", n_classes=3)
    family = replace(case.family, **{absent: None}) if absent else case.family
    values = case.parameters.carried_to(family.layout(7, 3))
    engine = Engine(Patterns(case.y, case.weight, case.known), family, Workers(1))
    restated = values.reordered([2, 0, 1])
    assert not restated.flattening[0].any()
    assert engine.loglik(restated, 48) == pytest.approx(engine.loglik(values, 48), rel=1e-12)


def test_answers_beyond_an_items_steps_are_refused():
    rows = np.array([[0, 3]], np.int8), np.ones(1), np.full(1, -1, np.int32)
    with pytest.raises(ValueError, match="from 0 to their item's steps"):
        _kernels.PatternIndex(*rows, 9, (), [4, 2])
