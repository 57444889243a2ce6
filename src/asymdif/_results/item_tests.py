"""The tables of evidence on every item, flagged or not: its DIF, and its fit."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from asymdif._base.arrays import Floats
from asymdif._inference.freed_items import ItemEvidence, ItemTester
from asymdif._inference.item_fit.curves import Curves, row_passes
from asymdif._inference.item_fit.mean_squares import item_mean_squares
from asymdif._inference.item_fit.residuals import residual_test
from asymdif._inference.item_fit.s_x2 import sum_score_test
from asymdif._inference.uncertainty import STAGES
from asymdif._results.fitted import FittedModel
from asymdif._results.tables import class_columns, label_column, with_interval


def item_tests_table(fit: FittedModel) -> pd.DataFrame:
    shape = (len(fit.parameters.layout.effect_blocks), fit.parameters.n_items, fit.n_classes - 1)
    effects, errors, p_values = np.empty(shape), np.empty(shape), np.empty(shape[1:])
    for j, each in enumerate(_evidence(fit)):
        effects[:, j], errors[:, j], p_values[j] = each.effects, each.errors, each.p_values
    items, focal = np.indices(shape[1:]).reshape(2, -1)
    columns = with_interval("shift", effects[0].ravel(), errors[0].ravel())
    if fit.family.dif_type:
        ratio = np.exp(-effects[1].ravel())
        columns |= with_interval("slope_ratio", ratio, ratio * errors[1].ravel(), "log")
    return pd.DataFrame(
        {
            "item": label_column(fit.responses.item_names, items),
            **class_columns(fit, focal + 1),
            **columns,
            "p_value": p_values.ravel(),
            "p_adjusted": holm(p_values.ravel()),
            "flagged": fit.affected[focal + 1, items],
        }
    )


def _evidence(fit: FittedModel) -> list[ItemEvidence]:
    if fit.n_classes == 1:
        return []
    n_items, solution = fit.parameters.n_items, fit.solution
    with fit.analysis.engine(STAGES + n_items, "Testing items") as engine:
        if fit.choice.draws:  # the tests need a maximum of the likelihood
            solution = engine.solve_fully(solution)
        tester = ItemTester(engine, solution, fit.order, fit.analysis.survey)
        bar = engine.workers.progress
        bar.advance(STAGES - bar.done, "items")

        def test(item: int) -> ItemEvidence:
            evidence = tester.test(item)
            bar.advance()
            return evidence

        return engine.workers.map(test, range(n_items))


def holm(p_values: Floats) -> Floats:
    """Missing values stay missing, and do not count as tests."""
    n_tests = int(np.isfinite(p_values).sum())
    ranked, adjusted = np.argsort(p_values)[:n_tests], np.full(len(p_values), np.nan)
    adjusted[ranked] = np.maximum.accumulate(p_values[ranked] * np.arange(n_tests, 0, -1))
    return np.minimum(adjusted, 1.0)


def item_fit_table(fit: FittedModel) -> pd.DataFrame:
    responses, patterns = fit.responses, fit.analysis.patterns
    curves = Curves.of(fit.family, fit.solution)
    s_x2, s_x2_df = sum_score_test(curves, patterns)
    residual, residual_df, slope_z = residual_test(curves, patterns)
    infit, outfit = item_mean_squares(curves, patterns)
    answers, frequency = responses.answers, responses.frequency
    n_answers = sum(frequency[rows] @ (answers[rows] >= 0) for rows in row_passes(*answers.shape))
    return pd.DataFrame(
        {
            "item": label_column(responses.item_names, np.arange(patterns.n_items)),
            "n_answers": np.rint(n_answers).astype(np.int64),
            "n_complete": round(frequency @ (answers.min(axis=1) >= 0)),
            "s_x2": s_x2,
            "s_x2_df": s_x2_df,
            "s_x2_p": chdtrc(s_x2_df, s_x2),
            "residual_x2": residual,
            "residual_df": residual_df,
            "residual_p": chdtrc(residual_df, residual),
            "slope_z": np.nan if fit.family.slopes else slope_z,
            "infit": infit,
            "outfit": outfit,
        }
    )
