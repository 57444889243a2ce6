import base64
import os
import shutil
import subprocess

import pandas as pd
import pytest
from plot.example_fits import ODD_NAMES, example, long_test, odd_labels
from report.browser import Browser
from report.examples import crowded

import asymdif

LAPTOP, A4_TEXT, PHONE = 1366, 672, 360  # CSS pixels

MEASURES = """(mustFit => {
    const all = selector => [...document.querySelectorAll(selector)];
    const ids = all('[id]').map(node => node.id), texts = all('svg text');
    const sticksOut = text => {
        const a = text.getBoundingClientRect(), b = text.ownerSVGElement.getBoundingClientRect();
        return Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom) > 2;
    };
    const pixels = text => parseFloat(getComputedStyle(text).fontSize)
        * text.ownerSVGElement.getScreenCTM().a;
    return {
        too_wide: all(mustFit).filter(n => n.scrollWidth > n.clientWidth + 1).length,
        cut_off: texts.filter(sticksOut).map(text => text.textContent),
        too_small: texts.filter(text => pixels(text) < 9).map(text => text.textContent),
        repeated_ids: ids.length - new Set(ids).size,
        lost_markers: all('use').filter(use => !document.querySelector(use.href.baseVal)).length,
        markup_from_names: all('b, i, u, script').length,
    };
})"""

# Text whose grey is lighter than #777, and lines in a card that only their colour tells apart.
PALE = """(() => {
    const all = selector => [...document.querySelectorAll(selector)];
    const grey = node => getComputedStyle(node).color.match(/\\d+/g).slice(0, 3)
        .reduce((sum, part, at) => sum + part * [0.299, 0.587, 0.114][at], 0);
    const dashes = chart => [...chart.querySelectorAll('polyline')]
        .map(line => line.getAttribute('stroke-dasharray'));
    return all('main *').filter(node => grey(node) > 119).length
        + all('.chart > svg').map(dashes).filter(own => new Set(own).size < own.length).length;
})()"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program or os.name != "posix":
        pytest.skip("chromium is not installed")
    running = Browser(program, tmp_path_factory.mktemp("profile"))
    yield running
    running.close()


def printed(browser):
    """The text of each page on US Letter, which is shorter than A4, at A4's lesser width."""
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    pdf = browser.call("Page.printToPDF", paperWidth=8.27, paperHeight=11)["data"]
    command = ["pdftotext", "-raw", "-enc", "UTF-8", "-", "-"]
    done = subprocess.run(command, input=base64.b64decode(pdf), capture_output=True, check=True)
    return [" ".join(page.split()) for page in done.stdout.decode().split("\f")[:-1]]


def check(browser, path):
    assert browser.open(path) == ([path.as_uri()], [])
    assert browser.evaluate("document.querySelectorAll('svg').length") >= 3
    pages = printed(browser)
    browser.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width, media in ((PHONE, "screen"), (LAPTOP, "screen"), (A4_TEXT, "print")):
        browser.resize(width, media)
        # On a phone, the technical tables and plots scroll within the page.
        wide = "#decision .table" if width == PHONE else ".table, .plot"
        measures = browser.evaluate(f"{MEASURES}('html, pre, .card, {wide}')")
        assert not any(measures.values()), (width, measures)
    assert not browser.evaluate(PALE), "some text would be faint in grey"
    assert "Next step" in pages[0]
    assert "no proof that it is unfair" in pages[0], "the decision runs past its page"
    assert "Points lost” is" not in pages[1]
    assert len(pages) <= 12
    return pages


def test_the_browser_notices_requests_and_errors(browser, tmp_path):
    page = tmp_path / "faulty.html"
    page.write_text('<img src="absent.png"><script>absent()</script>', encoding="utf-8")
    requests, console = browser.open(page)
    assert (tmp_path / "absent.png").as_uri() in requests
    assert "Runtime.exceptionThrown" in [event["method"] for event in console]


def test_odd_names_on_screen_and_on_paper(browser, tmp_path):
    path = tmp_path / "report.html"
    example("odd names").report(
        path, labels=odd_labels(), title="<script>f()</script>", cut_score=4
    )
    pages = check(browser, path)
    assert all(name in browser.evaluate("document.body.innerText") for name in ODD_NAMES)
    assert "<script>f()</script>" in pages[0]
    assert "seed=5" in pages[-1]
    parts = [[page.count(part) for page in pages[1:]] for part in ("They lose", "More able")]
    assert sum(parts[0]) == browser.evaluate("document.querySelectorAll('.card').length") > 0
    assert parts[0] == parts[1], "a card is split between pages"


def test_a_crowded_first_page(browser, tmp_path):
    result = crowded()
    flagged = list(result.review.query("status == 'flagged'")["item"])
    assert len(flagged) > 20
    result.report(tmp_path / "report.html", cut_score=90, drop=flagged[:8], title="Spring " * 8)
    pages = check(browser, tmp_path / "report.html")
    assert all(item in " ".join(pages).replace("- ", "-") for item in flagged)
    assert len(str(result).splitlines()) <= 25
    assert max(map(len, str(result).splitlines())) <= 92


def test_a_long_test(browser, tmp_path):
    long_test().report(tmp_path / "report.html", cut_score=100)
    check(browser, tmp_path / "report.html")


def test_fims(browser, real_data, tmp_path):
    data = pd.read_csv(real_data / "fims.csv")
    fit = asymdif.fit(data.drop(columns=["country", "sex"]), 2, n_starts=3, n_jobs=1)
    fit.report(tmp_path / "report.html", labels=data["country"])
    check(browser, tmp_path / "report.html")
