"""The compiled core: arrays in, arrays and a status out.

The parts are included in one module so that the C compiler can inline across them.
"""

include "vector.pxi"
include "links.pxi"
include "traits.pxi"
include "cells.pxi"
include "steps.pxi"
include "curves.pxi"
include "blocks.pxi"
include "testlets.pxi"
include "regression.pxi"
include "estep.pxi"
include "posteriors.pxi"
include "scores.pxi"
include "information.pxi"
include "penalty.pxi"
include "mstep.pxi"
include "metric.pxi"
include "solver.pxi"
include "subsets.pxi"
