import shlex

import numpy as np
import pandas as pd
import pytest

import asymdif

RNG = np.random.default_rng(0)
Y = pd.DataFrame(RNG.integers(2, size=(200, 5)), columns=[f"q{j}" for j in range(1, 6)])
LETTERS = pd.DataFrame(RNG.choice(list("ABCD"), Y.shape), columns=Y.columns)


def refusal(table):
    with pytest.raises(asymdif.InputError) as raised:
        asymdif.fit(table, 1)
    return str(raised.value)


def test_one_refusal_names_every_column_for_a_shell():
    extra = {"Total (of 5)": Y.sum(axis=1), "pupil's age": np.arange(200), "-x": ["u", "v"] * 100}
    message = refusal(Y.assign(q2=Y.q2.mask(Y.index < 9, 9), **extra))
    assert "in 'q2', pass missing=[9] (--missing 9)" in message
    words = shlex.split(message[message.index("--ignore ") :])
    assert words == ["--ignore", "Total (of 5)", "pupil's age", "--ignore=-x"]


@pytest.mark.parametrize(
    "table",
    [
        LETTERS,
        LETTERS.sum(axis=1).to_frame("answers"),
        LETTERS.replace(dict(zip("ABCD", "1234", strict=True))),
        Y.replace({0: "Incorrect", 1: "Correct"}),
        LETTERS + Y.columns,
        Y * [2, 1.25, 5, 1, 2],
        Y + 1,
    ],
)
def test_unscored_answers_are_sent_to_the_key_and_never_discarded(table):
    message = refusal(table)
    assert "--key" in message
    assert "--ignore" not in message
    assert "--missing" not in message


def test_a_mark_that_could_be_a_code_gets_both_readings():
    message = refusal(Y.assign(q3=9 * Y.q3))
    assert "(--key q3=9) and choices=[0, 9] (--choices 0 9)" in message
    assert "(--missing 9)" in message


def test_a_stray_is_no_code_if_it_is_a_right_answer_elsewhere():
    slip = Y.q1.mask(Y.index == 3, 2)
    assert "--missing 2" in refusal(Y.assign(q1=slip))
    for other in (2 * Y.q2, Y.q2 + Y.q3):
        message = refusal(Y.assign(q1=slip, q2=other))
        assert "--missing" not in message
        assert "'q2'" in message
