"""Every threshold that a verdict depends on, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Criteria:
    # The chance that a class is taken to beat a normal trait that is true, over all of a test's.
    accusing: float = 0.07
    # The same where a duller cause is likelier to begin with: where the items are adjacent, or the
    # loadings could as well be spread over all items. The more plainly most are zero, the nearer
    # the level comes to the first.
    accusing_against_presumption: float = 0.004
    # The chance that a true testlet is called into question, over all of a test's.
    doubting_a_testlet: float = 0.02
    # The chance that a trait is taken to beat a class that is true. It is low because a class
    # that shares items with a trait is cleared more often than this.
    clearing: float = 0.01
    # The same where the loadings are spread over all items, as those of DIF are assumed not to be.
    clearing_against_presumption: float = 0.2
    # Where a further trait counts, in Tracy and Widom's units above the edge of pure noise.
    trait_beyond_noise: float = 1.5
    # The squared z at which an item counts as sharing a dimension.
    loading_beyond_noise: float = 5.0
    # A shift under this many logits is what the ETS calls negligible: one delta.
    least_shift: float = 1 / 2.35
    # The false discovery rate over all items and observed variables.
    variable_rate: float = 0.05
    # Where no item has DIF, that rate would be the chance of a false accusation. So the strongest
    # finding must hold at this share of it.
    first_finding: float = 0.2
    # The sd of the differences that groups are taken to have on a trait, in its own sds.
    usual_impact: float = 0.7
    # BIC points within which two models are about as good.
    close: float = 4.0
    # One item's shift is only a bend in its curve, and two items are just a pair.
    fewest_items: int = 3
    # Items are a run if they fill this share of their span.
    adjacent: float = 0.75
    # Below this share, or this many people, a latent class is a handful of odd rows.
    least_share: float = 0.02
    least_size: int = 30
    # Data that would miss shifts of this many SDs on this share of the items, in a class of the
    # usual share, clear nothing.
    large_shift: float = 1.5
    usual_share_of_items: float = 0.25
    usual_share: float = 0.3

    def least_gain_of_trait(self, n_items: int) -> float:
        """A spurious trait's likelihood-ratio statistic is half the square of the largest
        eigenvalue of a matrix of standardised residual covariances, which is near 2 sqrt(n)."""
        return (2 * n_items**0.5 + self.trait_beyond_noise * n_items ** (-1 / 6)) ** 2 / 2


CRITERIA = Criteria()
