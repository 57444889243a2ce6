import subprocess
import sys

import pytest

from asymdif._base import limits
from asymdif._base.errors import InputError
from asymdif._reading import read_responses, source, text


def test_paths_that_are_not_files(tmp_path):
    for path, cause in [(tmp_path / "x", "no such file"), (tmp_path, "folder"), (3, "path")]:
        with pytest.raises(InputError, match=cause):
            read_responses(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        (b"\x1f\x8b\x08", "compressed"),
        (bytes(range(256)), "not a text"),
        (b"PK\x03\x04 cut", "xlsx"),
        (b"$FL2 cut", "SPSS"),
        (b"PAR1\x15 cut", "Parquet"),
        (bytes(12) + b"\xc2\xea\x81\x60 cut", "SAS"),
        (b"<html><body>Please log in</body></html>", "no complete table"),
        (b"<table><tr><td>1<td>0<tr><td>1", "no complete table"),
    ],
)
def test_other_formats_are_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("encoding", "klingon"),
        ("encoding", "hex"),
        ("delimiter", "::"),
        ("decimal", ";"),
        ("header", 0),
        ("skip", -1),
        ("skip", 1.5),
        ("sheet", "one"),
        ("choices", "ABCD"),
        ("blank", "zero"),
        ("transpose", "yes"),
        ("layout", "id=1-3"),
        ("layout", "answers=5-2"),
        ("items", "z*"),
        ("ignore", "a:z"),
    ],
)
def test_bad_options(read, name, value):
    with pytest.raises(InputError, match=name):
        read("a,b\n1,0\n", **{name: value})


@pytest.mark.parametrize(
    ("module", "limit"),
    [
        (limits, "MAX_ROWS"),
        (limits, "MAX_ITEMS"),
        (limits, "MAX_CELLS"),
        (source, "MAX_FILE_BYTES"),
    ],
)
def test_limits_apply_before_the_table_is_built(read, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    monkeypatch.setattr(text, "join_blocks", lambda blocks: pytest.fail("the table was built"))
    with pytest.raises(InputError, match="the limit is 2"):
        read("a,b,c\n" + "1,0,1\n" * 3)


def test_long_file_that_would_be_too_wide(read):
    rows = "".join(f"p{i},q{i},1\n" for i in range(limits.MAX_ITEMS + 1))
    with pytest.raises(InputError, match="items; the limit"):
        read("who,item,score\n" + rows, long=("who", "item", "score"))


def test_optional_packages_load_only_when_used():
    optional = {"openpyxl", "python_calamine", "pyreadstat"}
    code = f"import sys, asymdif._reading; print({optional} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
