import numpy as np
import pandas as pd
import pytest
from audit.examples import audit, flagged, in_question

import asymdif


def test_fims_reaches_the_bic_of_one_class_with_guessing(real_data):
    answers = pd.read_csv(real_data / "fims.csv").drop(columns=["country", "sex"])
    assert audit(answers, (1, 2)).bic <= 91_930


@pytest.mark.parametrize(("name", "others"), [("ecpe", []), ("msatb", ["gender"])])
def test_dif_planted_in_real_answers_is_found(real_data, name, others):
    answers = pd.read_csv(real_data / f"{name}.csv").drop(columns=others)
    random, easy = np.random.default_rng(0), answers.mean().nlargest(6).index
    turned = (random.random((len(answers), 1)) < 0.3) & (random.random((len(answers), 6)) < 0.5)
    answers[easy] = answers[easy].mask(turned, 0)
    result = audit(answers, (1, 2))
    assert len(set(flagged(result) + in_question(result)) & set(easy)) >= 5
    assert len(set(flagged(result)) - set(easy)) <= 1


def test_the_known_item_of_msatb_is_flagged_by_gender(real_data):
    assert flagged(audit(pd.read_csv(real_data / "msatb.csv"), groups="gender")) == ["Item49"]


def test_a_doubtful_key_is_set_aside(real_data):
    key = "14523121312421534414334135131545"
    result = audit(asymdif.read_responses(real_data / "sat12_raw.csv", key=key, missing=[8]))
    assert result.screening[["check", "item"]].to_numpy().tolist() == [["key", "Item.32"]]
    assert "Item.32" not in set(result.items["item"])
    assert result.verdict != "dif"


def test_two_sure_items_of_the_exams_versions_do_not_pass_for_a_pair(real_data):
    table = pd.read_csv(real_data / "mathexam.csv").drop(columns=["group", "gender"])
    review = asymdif.audit(table, n_jobs=1).review.set_index("item")
    assert set(review.loc[["quad", "planning"], "status"]) <= {"flagged", "in question"}
