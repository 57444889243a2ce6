import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import asymdif
from asymdif import InputError, compare


def sitting(seed, n=1500, women=0.5, gender=None, age=None, hidden=None, share=0.3, items=12):
    """Effects are logits by item number: for women, per two sds of age, and for a hidden class."""
    random = np.random.default_rng(seed)
    female, years, member = (
        random.random(n) < women,
        random.normal(size=n),
        random.random(n) < share,
    )
    z = 1.3 * (random.normal(size=n) + 0.4 * female)[:, None] - np.resize(
        [-1, 0.5, 0, 1, -0.4], items
    )
    for effects, who in ((gender, female), (age, years / 2), (hidden, member - 0.5)):
        for number, effect in (effects or {}).items():
            z[:, number - 1] -= effect * who
    table = pd.DataFrame((random.random(z.shape) < expit(z)).astype(int))
    table = table.rename(columns=lambda j: f"q{j + 1}")
    return table.assign(gender=np.where(female, "F", "M"), age=40 + 10 * years)


def against(table):
    return asymdif.audit(table, 1, against=["gender", "age"], n_jobs=1)


def by_gender(table, **options):
    return asymdif.fit(
        table.drop(columns="age"), groups="gender", link="logit", n_jobs=1, **options
    )


def latent(table):
    return asymdif.fit(table.drop(columns=["age", "gender"]), [1, 2], link="logit", n_jobs=1)


def statuses(compared):
    found = compared.findings.query("status != 'clear'")
    return found.set_index(["item", "variable"])["status"].to_dict()


def test_variables_are_pooled_by_item_and_variable(tmp_path):
    a = against(sitting(1, 4000, gender={1: 1, 2: 1, 3: 1, 12: 1}, age={5: -1}, items=16))
    b = against(sitting(2, 4000, gender={1: 1, 3: -1}, age={5: -1}, items=17).drop(columns="q12"))
    a.save(tmp_path / "a.json")
    compared = compare(asymdif.load(tmp_path / "a.json"), b, names=["May", "June"])
    assert statuses(compared) == {
        ("q1", "gender"): "recurs",
        ("q5", "age"): "recurs",
        ("q2", "gender"): "not repeated",
        ("q3", "gender"): "not repeated",
        ("q12", "gender"): "unconfirmed",
    }
    rows = compared.findings.set_index(["item", "variable"])
    assert rows.loc[("q1", "gender"), ["level", "versus"]].tolist() == ["F", "M"]
    assert rows.loc[("q5", "age"), ["level", "form"]].tolist() == ["lower", "line"]
    # The sitting that did not flag q2 halves its effect, and q3's two cancel.
    pooled = rows.xs("gender", level=1)["effect"]
    assert pooled[["q1", "q2", "q3"]].tolist() == pytest.approx([1, 0.5, 0], abs=0.25)
    assert rows.loc[("q3", "gender"), "p_heterogeneity"] < 1e-6
    own = compared.effects.query("item == 'q1' and variable == 'gender'")
    stated = [x.variable_tests.query("item == 'q1'")["effect"].iloc[0] for x in (a, b)]
    assert own["effect"].tolist() == pytest.approx(stated, abs=0.02)
    assert pooled["q1"] == pytest.approx(np.average(own["effect"], weights=own["effect_se"] ** -2))
    items = compared.items.set_index("item")
    assert items.loc["q1"].tolist() == [True, True, 2]
    assert items.loc["q12", "June"] is pd.NA
    assert items.loc["q17", "May"] is pd.NA
    assert not {"loglik", "bic", "delta_bic"} & set(compared.models)
    assert "recurs" in repr(compared)


def test_groups_are_matched_by_label_whichever_is_larger():
    a = by_gender(sitting(3, 3000, women=0.3, gender={1: 1}))
    b = by_gender(sitting(4, 3000, women=0.7, gender={1: 1}))
    assert a.classes["group"].tolist() == b.classes["group"].tolist()[::-1]
    for other in (b, against(sitting(4, 3000, gender={1: 1}))):
        row = compare(a, other).findings.iloc[0]
        assert row[["item", "variable", "status", "level"]].tolist() == [
            "q1",
            "gender",
            "recurs",
            "F",
        ]
        assert row["effect"] == pytest.approx(1, abs=0.3)


def test_what_no_sitting_flags_can_emerge():
    fits = [by_gender(sitting(seed, 800, gender={4: 0.9}), dif_items=[]) for seed in range(4)]
    compared = compare(*fits)
    assert statuses(compared) == {("q4", "gender"): "emerges"}
    assert compared.items["n_fits"].sum() == 0


def test_a_hidden_class_is_known_by_its_shifts():
    shifts = {1: 2.5, 2: 2.5, 3: 2.5, 4: -2.5}
    a, b = (
        latent(sitting(s, 3000, hidden=shifts, share=x, items=16)) for s, x in ((5, 0.3), (6, 0.7))
    )
    first = a.dif.set_index("item").loc["q1", "shift"]
    b = b if b.dif.set_index("item").loc["q1", "shift"] * first < 0 else b.relabel([1, 0])
    both = compare(a, b)
    assert all(statuses(both)[f"q{j}", "hidden class"] == "recurs" for j in shifts)
    assert set(both.findings["variable"]) == {"hidden class"}
    # A sitting without the class counts against it.
    alone = compare(a, latent(sitting(7, 3000, items=16))).findings.set_index("item")
    assert alone.loc["q1", "status"] == "not repeated"
    assert alone.loc["q1", "effect"] == pytest.approx(abs(first) / 2, rel=0.1)


def test_fair_sittings_and_refusals():
    tables = [sitting(seed, 300).drop(columns=["age", "gender"]) for seed in (8, 9)]
    a, b = (asymdif.fit(table, 1, n_jobs=1) for table in tables)
    assert compare(a, b).findings.empty
    assert "No sitting flags" in repr(compare(a, b))
    with pytest.raises(InputError, match="1 and 3 are of the same data"):
        compare(a, b, a)
    with pytest.raises(InputError, match="many people in common"):
        compare(a, asymdif.fit(pd.concat(tables), 1, n_jobs=1))
    with pytest.raises(InputError, match="shares no item"):
        compare(a, asymdif.fit(tables[1].add_prefix("x"), 1, n_jobs=1))
