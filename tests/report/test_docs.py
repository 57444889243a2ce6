"""The page on reading the results keeps up with the tables and the warnings."""

import re
from pathlib import Path

import pytest
from plot.example_fits import CALLS, example

PAGE = (Path(__file__).parents[2] / "docs" / "results.md").read_text("utf-8")


@pytest.mark.parametrize(
    "table",
    [
        "dif",
        "items",
        "classes",
        "persons",
        "models",
        "path",
        "starts",
        "baselines",
        "screening",
        "testlets",
        "effects",
    ],
)
def test_every_column_is_explained(table):
    explained = PAGE.split(f"\n## `{table}`\n")[1].split("\n## ")[0] + "`group`"
    for kind in ("two classes", "slopes", "guessing"):
        columns = {re.sub("_(se|lower|upper)$", "", name) for name in getattr(example(kind), table)}
        assert [name for name in columns if f"`{name}`" not in explained] == []


def test_every_warning_can_be_looked_up():
    phrases = re.findall(r"^\| (.*?) \|", PAGE.split("\n## Warnings\n")[1], re.MULTILINE)[2:]
    warnings = [text for kind in CALLS for text in example(kind).warnings]
    warnings += example("two classes").model(1).warnings
    assert len(warnings) > 4
    assert [text for text in warnings if not any(phrase in text for phrase in phrases)] == []
