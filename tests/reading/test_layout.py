import pytest

from asymdif._base.errors import InputError

ROWS = "1,0,1\n0,0,1\n1,1,0\n"
CLEAN = {"a": [1, 0, 1], "b": [0, 0, 1], "c": [1, 1, 0]}


@pytest.mark.parametrize(
    "above",
    [
        "Spring exam\n",
        "Spring exam,,\n,,\n",
        "Exam, spring\n",
        "Exported:,2024-05-01\nVersion:,1\n\n",
        "# a, b; c, d, e\n",
        '"A title\nof two lines"\n',
    ],
)
def test_titles_are_passed_over(read, cells, above):
    assert cells(read(above + "a,b,c\n" + ROWS)) == CLEAN


def test_title_above_spaces(read, cells):
    assert cells(read("Exam results\n" + ("a,b,c\n" + ROWS).replace(",", " "))) == CLEAN


def test_two_headers_are_settled_by_skip(read, cells):
    text = "algebra,algebra,shapes\na,b,c\n" + ROWS
    with pytest.raises(InputError, match=r"Lines 1 and 2 .* skip=1 \(--skip 1\)"):
        read(text)
    assert cells(read(text, skip=1)) == CLEAN


@pytest.mark.parametrize("names", ["1,2,3", "0,1,2", "A,B,C", "101,205,7", "a,NA,c"])
def test_headers_that_resemble_values(read, names):
    assert list(read(f"{names}\n{ROWS}")) == names.split(",")


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "1,,\n" + ROWS,
        ",,\n" + ROWS,
        "1,9,1\n" + ROWS,
        "NA,NA,NA\n" + ROWS,
        "TRUE,FALSE,TRUE\n",
        "s1,1,0\ns2,0,0\ns3,1,1\n",
        "A,C,A\nB,C,D\nA,B,A\n",
    ],
)
def test_first_respondent_is_not_taken_for_a_header(read, text):
    frame = read(text)
    assert list(frame) == ["item_1", "item_2", "item_3"]
    assert len(frame) == text.count("\n")


def test_doubtful_header_is_settled_by_option(read):
    text = "A,B,C\nA,B,B\nC,A,C\n"
    with pytest.raises(InputError, match=r"header=True \(--header\) or header=False"):
        read(text)
    assert [len(read(text, header=header)) for header in (True, False)] == [2, 3]


def test_which_empty_rows_are_respondents(read, cells):
    frame = read("a,b\n1,0\n\n,\n   \n0,1\nNA,NA\n,\n,\n\n")
    assert cells(frame) == {"a": [1, None, 0, None], "b": [0, None, 1, None]}


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(("row", "count"), [("1,0", 2), ("1,0,1,1", 4), ("1,0,1,", 4), ("End", 1)])
@pytest.mark.parametrize("n_before", [0, 1, 100])
def test_ragged_row_is_named(read, line_end, row, count, n_before):
    text = "Title\n\na,b,c\n" + ROWS * n_before + row + "\n" + ROWS
    with pytest.raises(InputError, match=f"Line {4 + 3 * n_before} has {count} cell"):
        read(text.replace("\n", line_end))


def test_short_and_long_rows_do_not_cancel(read):
    with pytest.raises(InputError, match="Line 5 has 2 cells"):
        read("a,b,c\n" + ROWS + "1,0\n1,0,1,1\n")


def test_short_first_row_without_header_is_no_title(read):
    with pytest.raises(InputError, match="Line 1 has 2 cells"):
        read("1,0\n" + ROWS)


def test_header_short_of_a_name_does_not_make_answers_row_names(read):
    with pytest.raises(InputError, match="Line 2 has 3 cells where the table has 2"):
        read("a,b\n" + ROWS)


def test_empty_row_is_a_gap_where_respondents_have_ids(read):
    assert list(read("id,a\n1,1\n,\n2,\n,0\n", id="id").index) == ["1", "2", ""]


def test_unclosed_quote(read):
    with pytest.raises(InputError, match=r"line 3 .*quotation mark"):
        read('a,b\n1,x\n0,"y\n1,z\n')


def test_unnamed_columns(read, cells):
    assert cells(read("a,,b,,\n1,0,1,,\n0,0,1,,\n")) == {
        "a": [1, 0],
        "column_2": [0, 0],
        "b": [1, 1],
    }


def test_repeated_names(read):
    with pytest.raises(InputError, match="more than one column 'a'"):
        read("a,b,a\n" + ROWS)


def test_decimal_commas_are_not_delimiters(read, cells):
    assert cells(read("1,5;1\n2,25;0\n1,5;0\n")) == {
        "item_1": [1.5, 2.25, 1.5],
        "item_2": [1, 0, 0],
    }


def test_given_delimiter(read, cells):
    assert cells(read(("a,b,c\n" + ROWS).replace(",", ":"), delimiter=":")) == CLEAN


@pytest.mark.parametrize(
    ("text", "cause"), [("", "empty"), ("\n,,\n", "empty"), ("a,b\n", "no rows of responses")]
)
def test_nothing_to_read(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
