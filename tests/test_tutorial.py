"""Run the code of the tutorial and of the page on plots, and check what their prose says of it."""

import base64
import contextlib
import os
import re
import shlex
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from matplotlib import pyplot
from PIL import Image
from report.browser import Browser
from report.test_report import rows, section

from asymdif._cli import main

DOCS = Path(__file__).parents[1] / "docs"
TUTORIAL, PLOTS = ((DOCS / page).read_text("utf-8") for page in ("tutorial.md", "plots.md"))
PLANTED = {("Q7", "language"), ("Q12", "language"), ("Q20", "gender"), ("Q25", "age")}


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


def pairs(table):
    return set(zip(table["item"], table["variable"], strict=True))


def test_the_prose_is_true(run):
    assert pairs(run.result.variable_tests.query("flagged")) == PLANTED
    (shown,) = blocks(TUTORIAL, "text")
    assert re.sub(r"\.\d+", "", shown).split() == re.sub(r"\.\d+", "", str(run.result)).split()
    groups = rows(section((run.folder / "report.html").read_text("utf-8"), "decision"))
    ((*_, up, down),) = (row for row in groups if row[0] == "language 'other'")
    assert int(up) > 2 * int(down)
    status = run.both.findings.query("status != 'clear'").set_index("item")["status"]
    assert dict(status) == {"Q7": "unconfirmed", "Q12": "unconfirmed"} | dict.fromkeys(
        ["Q20", "Q25"], "recurs"
    )


def test_the_commands_give_the_same_page(run, monkeypatch):
    monkeypatch.chdir(run.folder)
    for command in blocks(TUTORIAL, "sh")[0].splitlines():
        assert not main(shlex.split(command)[1:])
    both = (Path(name).read_text("utf-8") for name in ("decision.html", "may/decision.html"))
    assert len({section(page, "decision") for page in both}) == 1


def draw_first_page(folder):
    browser = Browser(shutil.which("chromium"), folder / "profile")
    try:
        browser.open(folder / "report.html")
        browser.resize(880)
        height = browser.evaluate("document.querySelector('#review').offsetTop") - 10
        clip = {"x": 0, "y": 0, "width": 880, "height": height, "scale": 1}
        shot = browser.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
    finally:
        browser.close()
    (folder / "first-page.png").write_bytes(base64.b64decode(shot["data"]))


def test_every_picture_comes_from_the_code(run):
    shown = set(re.findall(r"\]\(images/(.*?)\)", TUTORIAL))
    assert shown == {path.name for path in run.folder.glob("*.png")} | {"first-page.png"}
    if os.environ.get("ASYMDIF_UPDATE_IMAGES"):
        draw_first_page(run.folder)
        for name in shown:
            with Image.open(run.folder / name) as picture:
                small = picture.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
            small.save(DOCS / "images" / name, optimize=True)
    assert shown == {path.name for path in (DOCS / "images").glob("*.png")}
