"""The table of item fit."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from asymdif._inference.item_fit.curves import Curves, row_passes
from asymdif._inference.item_fit.mean_squares import item_mean_squares
from asymdif._inference.item_fit.residuals import residual_test
from asymdif._inference.item_fit.s_x2 import sum_score_test
from asymdif._results.fitted import FittedModel
from asymdif._results.tables import label_column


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
