import numpy as np
import pytest

import asymdif

Y = asymdif.simulate("A", 200, n_items=8, seed=3).responses


def test_numbers_from_r_are_accepted():
    floats = asymdif.fit(Y, 2.0, seed=1.0, n_starts=np.float64(3), n_jobs=1.0)
    assert floats.bic == asymdif.fit(Y, np.array([2]), seed=1, n_starts=3, n_jobs=-1).bic


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_classes": 2.5}, "n_classes must be a whole number"),
        ({"n_classes": 0}, "n_classes must be a whole number"),
        ({"n_classes": True}, "n_classes must be a whole number"),
        ({"n_classes": "2"}, "n_classes must be a whole number"),
        ({"n_classes": range(1, 10**12)}, "from 1 to 100"),
        ({"n_classes": ()}, "n_classes is empty"),
        ({"seed": 1.5}, "seed must"),
        ({"seed": -1}, "seed must"),
        ({"seed": None}, "seed must"),
        ({"n_starts": 0}, "n_starts must"),
        ({"n_jobs": 0}, "n_jobs must"),
        ({"link": "cloglog"}, "link must be one of 'cll'"),
        ({"trait": "uniform"}, "trait must be one of"),
        ({"slopes": "yes"}, "slopes must be True or False"),
        ({"progress": "yes"}, "progress must be True or False"),
        ({"direction": "up"}, "direction must be one of"),
        ({"selection": "ridge"}, "selection must be one of"),
        ({"reference_scale": "fixed"}, "'auto', 'free' or a number"),
        ({"reference_scale": 0}, "reference_scale must be a number from"),
        ({"reference_scale": 2, "slopes": True}, "always 1"),
        ({"penalties": [1, -1]}, "penalties must"),
        ({"penalties": []}, "penalties must"),
        ({"penalties": [np.nan]}, "penalties must"),
        ({"anchors": ["item_99"]}, "anchors names 'item_99'"),
        ({"dif_items": "item_99"}, "dif_items names 'item_99'"),
        ({"anchors": "item_1", "dif_items": ["item_1"]}, "in both"),
        ({"dif_items": list(Y)}, "no anchor"),
    ],
    ids=str,
)
def test_bad_arguments_are_refused_with_the_cause(options, message):
    with pytest.raises(asymdif.InputError, match=message):
        asymdif.fit(Y, **options)
