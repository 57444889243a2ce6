"""Print error rates and times for ordered answers and DIF in slopes, as Markdown.

    python benchmarks/ordered.py [PART ...] [--replications 40] [--seed 0] [--data DIR]

The parts mirt and anxiety need --data, and mirt needs an Rscript on the path that has mirt.
Everything runs on one thread, and times are CPU times.
"""

import os

# These must be settled before NumPy loads.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}

import argparse
import sys
from pathlib import Path

from ordered_parts import rates, times

PARTS = {
    "ratings": rates.ratings,
    "styles": rates.styles,
    "groups": rates.halved_slopes,
    "default": rates.slopes_by_default,
    "e-step": times.e_step,
}
REAL_PARTS = {"mirt": times.against_mirt, "anxiety": times.anxiety_audit}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS | REAL_PARTS)} (default: all)")
    add("--replications", type=int, default=40, help="per cell; slow cells take a part of these")
    add("--seed", type=int, default=0)
    add("--data", type=Path, help="the folder with anxiety.csv")
    options = parser.parse_args()
    parts = PARTS | REAL_PARTS if options.data else PARTS
    if not set(options.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(PARTS)}, and with --data {', '.join(REAL_PARTS)}")
    for part in options.parts or parts:
        parts[part](options)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
