"""Print the speed figures as ratios measured in this run. Run it on an idle machine.

    python benchmarks/speed.py [PART ...] [--data DIR]

A unit is one two-class E-step in careful NumPy on the same data, on one thread. Peers are timed
where they are installed. --data is the folder that holds the real tests.
"""

import os

# These must be settled before NumPy loads.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import argparse
import platform
from pathlib import Path

from speed_parts import analyses, cluster, e_step, peers, release, scaling

from asymdif import _kernels

PARTS = {
    "e-step": e_step.against_numpy,
    "standard": analyses.standard,
    "families": analyses.families,
    "long": analyses.long,
    "threads": scaling.threads,
    "rows": scaling.rows,
    "audit": scaling.large_audit,
    "audit-threads": scaling.audit_threads,
    "items": scaling.items,
    "booklets": e_step.booklets,
    "cluster": cluster.bootstrap,
    "peers": peers.compare,
    "release": release.compare,
}


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text(encoding="utf-8").splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--data", type=Path)
    parser.add_argument("--release", type=Path, help="a folder in which to keep its environment")
    parser.add_argument("--jobs", nargs="+", choices=release.JOBS, help="of the part release")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(f"{processor()}, {_kernels.INSTRUCTION_SETS[-1]} loops")
    for name in options.parts or PARTS:
        print(f"\n{name}", flush=True)
        given = {"booklets": [options.data], "release": [options], "audit-threads": [options]}
        PARTS[name](*given.get(name, []))


if __name__ == "__main__":
    main()
