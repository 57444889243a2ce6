"""The links, by name. Their formulas are compiled, in ext/links.pxi."""

from dataclasses import dataclass


class _Unstated(str):
    __slots__ = ()


# It reads "cll", as released, yet some designs and item types must tell it from a given "cll".
UNSTATED_LINK = _Unstated("cll")


@dataclass(frozen=True)
class Link:
    title: str
    partner: str  # the trait that goes with it by default


LINKS = {
    "cll": Link("complementary log-log", "gumbel"),
    "nll": Link("negative log-log", "reverse-gumbel"),
    "logit": Link("logit", "normal"),
    "probit": Link("probit", "normal"),
    "flexible": Link("flexible", "normal"),
}
