"""The file is written field by field, so a new field in these classes needs a place in it."""

from dataclasses import fields

import pytest

from asymdif._model.structure import Solution, Structure
from asymdif._responses.responses import Responses
from asymdif._results.analysis import Analysis
from asymdif._selection.records import Choice, Draws, PathRecord, StartRecord
from asymdif._selection.settings import Settings
from asymdif._solver.posterior import Posterior

STORED = {
    Responses: "answers item_names counts weights known group_labels group_column missing "
    "left_out count_column weight_column scales turned covariates survey left_out_points "
    "variables",
    Analysis: "responses index settings choices selected notes computed verdict "
    "key_doubts "  # stored with the other flaws
    "n_jobs progress",  # these belong to the machine, and are left out on purpose
    Settings: "n_classes family reference_scale anchors dif_items direction selection penalties "
    "n_starts seed fdr",
    Choice: "solution starts path dif_probability holds draws",
    Draws: "parameters n_nodes error",
    Solution: "structure parameters loglik penalty converged n_iterations n_nodes",
    Structure: "layout support reference_scale sign",
    Posterior: "probabilities traits errors",
    StartRecord: "start kind loglik iterations converged bic reached_best n_respondents",
    PathRecord: "start reference_scale penalty objective n_shifts loglik n_parameters bic "
    "converged n_respondents",
}


@pytest.mark.parametrize("kind", STORED)
def test_every_field_is_stored(kind):
    assert {field.name for field in fields(kind)} == set(STORED[kind].split())
