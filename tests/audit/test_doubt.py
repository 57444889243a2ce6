"""`fit` says when one class explains as much, before it states any DIF."""

import html

import pytest
from audit.examples import drawn

import asymdif
from asymdif._results.analysis import Analysis

DOUBT = "Do not act on this fit yet"


@pytest.fixture
def accusing():
    """The paper's model on a fair test with unequal slopes."""
    return asymdif.fit(drawn([]).responses, 2, n_starts=4, n_jobs=1)


def test_the_doubt_comes_before_any_dif(accusing, tmp_path):
    accusing.report(tmp_path / "report.html")
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    assert (accusing.verdict, len(accusing.dif) > 0) == (None, True)
    for text in (" ".join(accusing.summary().split()), page[page.index("<body") :]):
        assert text.index(DOUBT) < text.index("DIF")
        assert "run audit()" in text


def test_there_is_none_where_the_class_is_real():
    result = asymdif.fit(drawn().responses, 2, link="logit", slopes=True, n_starts=4, n_jobs=1)
    assert DOUBT not in result.summary()


def test_only_the_sentence_pays_for_the_rival(accusing, monkeypatch, tmp_path):
    calls, rival = [], Analysis.one_class_rival
    monkeypatch.setattr(Analysis, "one_class_rival", lambda *a: calls.append(a) or rival(*a))
    _ = accusing.dif, accusing.persons
    assert not calls
    summary = accusing.summary()
    accusing.save(tmp_path / "fit.json")
    assert asymdif.load(tmp_path / "fit.json").summary() == summary
    assert len(calls) == 1
