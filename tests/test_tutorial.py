"""Run the code of the tutorial and of the page on plots, and check what their prose says of it."""

import contextlib
import os
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from matplotlib import pyplot
from PIL import Image

from asymdif._cli import main

DOCS = Path(__file__).parents[1] / "docs"
TUTORIAL, PLOTS = ((DOCS / page).read_text("utf-8") for page in ("tutorial.md", "plots.md"))
PLANTED = {"item_3", "item_7", "item_10", "item_13", "item_16"}


def blocks(page, language):
    return re.findall(f"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    scope = {"folder": tmp_path_factory.mktemp("tutorial")}
    with contextlib.chdir(scope["folder"]):
        for code in blocks(TUTORIAL, "python") + blocks(PLOTS, "python"):
            exec(code, scope)
    pyplot.close("all")
    return SimpleNamespace(**scope)


def test_the_prose_is_true(run):
    focal = run.result.classes.iloc[1]
    assert (run.result.verdict, run.result.n_classes) == ("dif", 2)
    assert list(run.result.dif["item"]) == list(run.fit.dif["item"])
    assert set(run.review["item"]) == PLANTED
    assert list(run.review["item"][run.review["shift"] < 0]) == ["item_16"]
    assert "item_8" not in set(run.result.dif["item"])
    assert focal["impact_gap"] > focal["score_gap"] > 0 > focal["dif_gap"]
    assert round(run.validation.auc, 1) == 0.8
    assert run.validation.confusion[1].idxmax() == "other"


def test_the_command_gives_the_same_items(run, monkeypatch):
    monkeypatch.chdir(run.folder)
    (command,) = blocks(TUTORIAL, "sh")
    assert not main(shlex.split(command)[1:])
    assert list(pd.read_csv("results/dif.csv")["item"]) == list(run.result.dif["item"])


def test_every_picture_comes_from_the_code(run):
    shown = set(re.findall(r"\]\(images/(.*?)\)", TUTORIAL))
    assert shown == {path.name for path in run.folder.glob("*.png")}
    if os.environ.get("ASYMDIF_UPDATE_IMAGES"):
        for name in shown:
            with Image.open(run.folder / name) as picture:
                small = picture.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
            small.save(DOCS / "images" / name, optimize=True)
    assert shown == {path.name for path in (DOCS / "images").glob("*.png")}
