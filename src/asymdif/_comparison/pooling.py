"""Pool the sittings' evidence on each item and variable, and say whether a finding recurs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from asymdif._audit.criteria import CRITERIA
from asymdif._audit.variables import adjusted
from asymdif._base.arrays import Floats
from asymdif._comparison.evidence import Contrast, Measured
from asymdif._inference.variables.tests import cauchy_combination
from asymdif._inference.wald import Z_95
from asymdif._results.tables import with_interval

STATUSES = ("recurs", "emerges", "unconfirmed", "not repeated", "clear")
_FINDING = {
    **{"item": object, "variable": str, "status": str, "level": str, "versus": str, "form": str},
    **dict.fromkeys(with_interval("effect", np.zeros(0), np.zeros(0)), float),
    **dict.fromkeys(("p_value", "p_adjusted", "p_heterogeneity"), float),
    **{"n_flagged": int, "n_fits": int, "doubt": str},
}
_EFFECT = {
    **{"item": object, "variable": str, "fit": str, "flagged": bool},
    **{"effect": float, "effect_se": float},
}


def pooled(
    evidence: Sequence[Measured], items: pd.Series, names: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The findings, with the weightiest first; and each sitting's effects."""
    findings, effects = [], []
    for variable in dict.fromkeys(each.variable for each in evidence):
        pool = _Pool(
            [each for each in evidence if each.variable == variable], list(map(str, items))
        )
        for j in np.flatnonzero(pool.weight.any(axis=(0, 2))).tolist():
            (finding, parts), about = pool.of(j), {"item": items[j], "variable": variable}
            findings.append(about | finding)
            effects += [about | part | {"fit": names[part["fit"]]} for part in parts]
    table = pd.DataFrame(findings, columns=list(_FINDING))
    table["p_adjusted"] = adjusted(table["p_value"].to_numpy(float))
    is_sure = table["p_adjusted"] <= CRITERIA.variable_rate * CRITERIA.first_finding
    emerges = is_sure & (table["effect"] >= CRITERIA.least_shift) & (table["status"] == "clear")
    table.loc[emerges, "status"] = "emerges"
    order = np.lexsort(
        [-table["effect"].to_numpy(float), list(map(STATUSES.index, table["status"]))]
    )
    table = table.iloc[order].reset_index(drop=True)
    return table.astype(_FINDING), pd.DataFrame(effects, columns=list(_EFFECT)).astype(_EFFECT)


def _joined(z: Floats, weight: Floats) -> Floats:
    """Stouffer's z over the first axis. For normal estimates it is that of their weighted mean."""
    return (z * np.sqrt(weight)).sum(axis=0) / np.sqrt(weight.sum(axis=0) + 1e-300)


def _mean(effect: Floats, weight: Floats) -> tuple[float, float]:
    return float(np.average(effect, weights=weight)), float(weight.sum() ** -0.5)


class _Pool:
    """One variable. Arrays are sittings by items by contrasts, and zero where there is no test."""

    def __init__(self, sittings: Sequence[Measured], items: list[str]) -> None:
        self.sittings, self.items = sittings, items
        self.places = [{c[:3]: place for place, c in enumerate(s.contrasts)} for s in sittings]
        self.rows = [{name: j for j, name in enumerate(s.items)} for s in sittings]
        stated: dict[Any, tuple[Contrast, float]] = {}
        for each in sittings:
            for contrast, prior in zip(each.contrasts, each.priors, strict=True):
                if not contrast.is_cut or all(contrast[:3] in own for own in self.places):
                    stated.setdefault(contrast[:3], (contrast, prior))
        self.contrasts = [contrast for contrast, _ in stated.values()]
        self.priors = np.array([prior for _, prior in stated.values()])
        self.z, self.weight = np.zeros((2, len(sittings), len(items), len(stated)))
        for n, each in enumerate(sittings):
            rows = [self.rows[n].get(name, -1) for name in items]
            at = np.ix_(rows, [self.places[n].get(key, -1) for key in stated])
            z, error = (np.pad(x, (0, 1), constant_values=np.nan)[at] for x in (each.z, each.error))
            known = np.isfinite(z * error)
            self.z[n][known], self.weight[n][known] = z[known], error[known] ** -2.0

    def of(self, j: int) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        z, weight, name = self.z[:, j], self.weight[:, j], self.items[j]
        flagged = np.array(
            [
                name in own and s.flagged[own[name]]
                for s, own in zip(self.sittings, self.rows, strict=True)
            ]
        ) & weight.any(axis=1)
        together, priors = _joined(z, weight), self.priors * weight.any(axis=0)
        # A finding is taken as its strongest sitting states it, so the others are a fresh test.
        first = int((np.abs(z).max(axis=1) + 1e9 * flagged).argmax())
        own = weight[first] > 0 if flagged.any() else priors > 0
        merit = (z[first] if flagged.any() else together) ** 2 + 2 * np.log(self.priors)
        c = int(np.where(own, merit + (weight > 0).sum(axis=0), -np.inf).argmax())

        used = np.flatnonzero(weight[:, c]).tolist()
        effect, error = np.transpose([self._effect(n, name, c) for n in used])
        mean, mean_error = _mean(effect, error**-2)
        sign, status, rest = np.copysign(1, mean), "clear", np.not_equal(used, first)
        if flagged.any():
            status, side = "unconfirmed", np.sign(z[first, c])
            if side * _joined(z[used, c][rest], weight[used, c][rest]) > Z_95:
                status = "recurs"
            elif rest.any():
                others, others_error = _mean(effect[rest], error[rest] ** -2)
                is_small = side * others + Z_95 * others_error < CRITERIA.least_shift
                status = "not repeated" if is_small else status
        real = np.array([not self.sittings[n].is_assumed for n in used])
        q = (((effect - _mean(effect[real], error[real] ** -2)[0]) / error)[real] ** 2).sum()
        contrast = self.contrasts[c]
        finding = {
            "status": status,
            **dict(
                zip(
                    ("level", "versus"),
                    (contrast.level, contrast.versus)[:: int(sign)],
                    strict=True,
                )
            ),
            "form": contrast.form,
            **with_interval("effect", np.abs(mean), np.array(mean_error)),
            "p_value": cauchy_combination(2 * ndtr(-np.abs(together)), priors),
            "p_heterogeneity": chdtrc(real.sum() - 1, q) if real.sum() > 1 else np.nan,
            "n_flagged": flagged.sum(),
            "n_fits": len(used),
            "doubt": self._doubt(name),
        }
        shown = np.where(real, [sign * effect, error], np.nan).T
        return finding, [
            {"fit": self.sittings[n].sitting, "flagged": flagged[n], "effect": x, "effect_se": se}
            for n, (x, se) in zip(used, shown, strict=True)
        ]

    def _effect(self, n: int, name: str, c: int) -> tuple[float, float]:
        each, at = self.sittings[n], (self.rows[n][name], self.places[n][self.contrasts[c][:3]])
        factor = max(each.correction(at[1])[at[0]], 1e-3) if each.correction else 1.0
        return each.effect[at] * factor, each.error[at] * factor

    def _doubt(self, name: str) -> str:
        """Why an audit left the item in question, which pooling may not answer."""
        rows = (row for s in self.sittings if s.fit.verdict for row in s.fit.verdict.review)
        return next(
            (r.reason for r in rows if r.status == "in question" and str(r.item) == name), ""
        )
