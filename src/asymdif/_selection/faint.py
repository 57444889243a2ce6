"""What pooling's probabilities leave out where the classes are faint.

Pooling weighs each pattern at its own best fit, where the classes look sharper than they are and so
seem to clear most items. Yet the real classes may be too faint for the data to clear any.
"""

import math

import numpy as np

from asymdif._base.arrays import Flags, Floats
from asymdif._selection.pooled import FLAG_ABOVE

_PRIOR_SHARE = 0.2  # of items with DIF
# In parameters' worth of BIC. With this, the low probabilities follow those of the sampler.
_FADING = 2.0


def allowing_for_faintness(probability: Floats, testable: Flags, lead: float) -> Floats:
    """Draw the unflagged items up toward the prior. The flags and the order stay as they are.

    `lead` is how far the classes are ahead of one class, in parameters' worth of BIC.
    """
    floor = _PRIOR_SHARE * (1 - math.tanh(lead / (2 * _FADING))) / 2
    return probability + floor * testable * np.maximum(1 - probability / FLAG_ABOVE, 0)
