"""Designs beyond the paper's. Each departs from Design A in one way."""

import numpy as np

from accuracy_tables.markdown import estimate, print_table, rates
from accuracy_tables.runner import (
    DEFAULT_SELECTION,
    EVERY_METHOD,
    PAPER_MODEL,
    Runner,
    joined,
    label,
)

MIXED_SIGNS = {"name": "mixed signs", "n_easier": 5}
UNEQUAL_SIZES = {
    "name": "very unequal sizes",
    "shifts": [*np.geomspace(0.25, 2.5, 10).round(2), *[0] * 15],
}
_RAMP = np.linspace(0.5, 1.5, 6).tolist()
THREE_CLASSES = {
    "name": "three classes",
    "proportions": [0.45, 0.3, 0.25],
    "locations": [0, 0.75, -0.5],
    "scales": [1, 0.8, 1],
    "shifts": [_RAMP + [0] * 19, [0] * 6 + _RAMP + [0] * 13],
}
UNEQUAL_SLOPES = [
    {"name": f"unequal slopes, Design {design}", "design": design, "slope_range": (0.6, 1.6)}
    for design in "AB"
]


def show_shifts(runner: Runner) -> None:
    studies = [
        runner.run("shifts", method, [MIXED_SIGNS, UNEQUAL_SIZES], 1000, 0.3, **PAPER_MODEL)
        for method in runner.methods(*EVERY_METHOD)
    ]
    print_table(
        "Shifts of mixed sign and of very unequal size",
        (
            {"design": row["design"], "method": label(row["method"]), **rates(row)}
            for _, row in joined(studies, "accuracy").iterrows()
        ),
        "N = 1000, pi = 0.3, two classes, scale 1. With mixed signs, five of the ten DIF items are "
        "easier for the focal class. The unequal shifts run from 0.25 to 2.5 in equal ratios.",
    )


def show_structure(runner: Runner) -> None:
    rows = []
    for name, design, options in (
        ("three classes", THREE_CLASSES, {}),
        ("slopes ignored", UNEQUAL_SLOPES, {}),
        ("slopes fitted", UNEQUAL_SLOPES, {"slopes": True}),
    ):
        for method in runner.methods(DEFAULT_SELECTION):
            study = runner.run(name, method, design, 3000, **options)
            rows += [
                {
                    "design": row["design"],
                    "slopes": "fitted" if options else "all 1",
                    "method": label(method),
                    "true class count": estimate(row, "true_class_count"),
                    "any false DIF": estimate(row, "any_false_dif"),
                    **rates(row),
                }
                for _, row in study.accuracy.iterrows()
            ]
    print_table(
        "Three classes, and unequal slopes",
        rows,
        "N = 3000, and BIC chooses among one to three classes. The three classes hold 45%, 30% and "
        "25%, and each focal class has six DIF items of its own, shifted by 0.5 to 1.5. The "
        "unequal slopes are drawn from U(0.6, 1.6), with pi = 0.3.",
    )
