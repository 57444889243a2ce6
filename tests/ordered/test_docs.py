import re
from pathlib import Path

from matplotlib import pyplot

PAGE = (Path(__file__).parents[2] / "docs" / "ordered.md").read_text("utf-8")


def test_the_example_finds_what_its_prose_says():
    (code,), scope = re.findall("^```python\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE), {}
    exec(code, scope)
    pyplot.close("all")
    result, truth = scope["result"], scope["truth"]
    assert result.verdict == "dif"
    assert result.dif["item"].tolist() == truth.dif["item"].tolist()
    assert result.dif["score_difference"].between(-1.5, -0.5).all()
