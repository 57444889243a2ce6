"""State each item's effect against the items that have none.

Ability is measured by the items themselves, so DIF in one shows a little, and reversed, in all the
others. Purification takes that out, and assumes only that most items of each scale have no DIF.
"""

from dataclasses import dataclass

import numpy as np

from asymdif._base.arrays import Flags, Floats, Integers
from asymdif._model.parameters import Parameters
from asymdif._model.structure import Solution
from asymdif._solver.engine import Engine

_SUSPECT = 2.6  # standard errors, from which an item no longer counts toward the origin


def slopes_by_trait(values: Parameters) -> Floats:
    """Traits by items: the effects that would pass for a difference in each trait."""
    return values.slope * (values.layout.trait_of == np.arange(values.layout.n_traits)[:, None])


def information_on_levels(engine: Engine, solution: Solution, shared: Floats) -> Floats:
    """With the traits' means free. By Louis's identity, it is the covariance of the scores, less
    what the model leaves of that `shared` between items."""
    values = solution.parameters
    model, means = engine.likelihood(values, solution.n_nodes), slopes_by_trait(values)
    model.evaluate(values.vector, False)
    information = engine.score_products(model, values.layout.indices("threshold")) - shared
    with_means = means @ information
    return information - with_means.T @ np.linalg.pinv(with_means @ means.T) @ with_means


@dataclass(frozen=True, eq=False)
class Origin:
    """Its arrays run over the effects: the items' levels, and then their slopes."""

    leak: Floats  # what the second effect adds to the first's raw estimate
    correlation: Floats  # of the raw estimates
    trait_of: Integers  # slopes have origins of their own, and so other numbers
    anchors: Flags
    least: float  # a smaller effect is left in the origin, however sure it is

    @classmethod
    def of(
        cls, covariance: Floats, of_levels: Floats, trait_of: Integers, anchors: Flags, least: float
    ) -> "Origin":
        """From the residuals' covariance. Among levels, that would take a trait that the model
        leaves out for a leak, so their information stands in for it."""
        information, sd, n = (
            covariance.copy(),
            np.sqrt(covariance.diagonal() + 1e-300),
            len(anchors),
        )
        information[:n] = np.pad(of_levels, ((0, 0), (0, n)))
        leak = information / information.diagonal().clip(1e-12)[:, None]
        origins = np.append(trait_of, trait_of + trait_of.max() + 1)
        return cls(leak, covariance / np.outer(sd, sd), origins, np.tile(anchors, 2), least)

    def purify(self, estimates: Floats, errors: Floats) -> None:
        """In place, for kinds by items by contrasts."""
        suspect = (np.abs(estimates) >= np.maximum(_SUSPECT * errors, self.least)).any(axis=(0, 1))
        for c in np.flatnonzero(suspect | self.anchors.any()):
            both = self._purified(estimates[..., c].ravel(), errors[..., c].ravel())
            estimates[..., c], errors[..., c] = np.reshape(both, (2, *errors.shape[:2]))

    def _purified(self, raw: Floats, error: Floats) -> tuple[Floats, Floats]:
        """Suspects are freed one at a time."""
        known = error > 0
        anchored = np.bincount(self.trait_of, self.anchors & known)[self.trait_of] > 0
        held = anchored & known & ~self.anchors
        room, free, seen = np.bincount(self.trait_of, known) // 2, held.copy(), set()
        while True:
            estimate, spread = self._beside(np.flatnonzero(free), raw, error)
            z = np.abs(estimate) / np.where(known & ~anchored, spread, np.inf)
            seen.add(free.tobytes())
            has_room = (np.bincount(self.trait_of, free) < room)[self.trait_of]
            waiting = np.where(~free & has_room & (np.abs(estimate) >= self.least), z, 0)
            weakest = np.where(free & ~held, z, np.inf)
            if weakest.min() < _SUSPECT:
                free[weakest.argmin()] = False
            elif waiting.max() >= _SUSPECT:
                free[waiting.argmax()] = True
            if free.tobytes() in seen:
                tested = known & ~self.anchors
                return estimate * tested, spread * tested

    def _beside(self, free: Integers, raw: Floats, error: Floats) -> tuple[Floats, Floats]:
        """Each item's estimate, were it free beside those."""
        if not len(free):
            return raw, error
        inverse = np.linalg.inv(self.leak[np.ix_(free, free)] + 1e-9 * np.eye(len(free)))
        through = self.leak[:, free] @ inverse
        own = 1 / np.maximum(1 - (through * self.leak[free].T).sum(axis=1), 1e-3)
        of_free = -through * own[:, None]
        own[free], of_free[free] = 0, inverse
        covariance = self.correlation[:, free] * np.outer(error, error[free])
        cross = 2 * own[:, None] * covariance + of_free @ covariance[free]
        variance = (own * error) ** 2 + (of_free * cross).sum(axis=1)
        return own * raw + of_free @ raw[free], np.sqrt(variance.clip(1e-300))
