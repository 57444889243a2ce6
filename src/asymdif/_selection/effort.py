"""How wide the search is."""

from dataclasses import dataclass

_FULL_STARTS = 32
# Up to this many possible shifts get the full search. Every step of a larger model costs more,
# and it needs more steps, so its search narrows, down to a third.
_FULL_SHIFTS = 30
# Past this many, classes show plainly if at all, and the search keeps to its essentials.
_LEAN_SHIFTS = 600


@dataclass(frozen=True)
class Effort:
    starts: int
    modes: int  # distinct dense solutions that are thresholded
    nulls: int  # distinct solutions without shifts that seed a chain
    paths: int  # dense solutions from which a lasso path ascends
    seeds: int  # supports taken from the paths, and at most from each dense solution
    chains: int  # stepwise searches kept going at once
    moves: int  # single moves, and long shots, refitted at each step
    margin: float  # a move is refitted if it is predicted to add less than this to BIC
    reach: float  # a chain is dropped this many parameters' worth of BIC behind the best
    lean: bool

    @classmethod
    def of(cls, n_shifts: int, n_starts: int | None) -> "Effort":
        """For a model with this many possible shifts. More starts widen the later stages too."""
        lean = n_shifts > _LEAN_SHIFTS
        wanted = min(1.0, _FULL_SHIFTS / n_shifts) if n_starts is None else n_starts / _FULL_STARTS
        width = max(1 / 8 if lean else 1 / 3, wanted)
        root = width**0.5
        return cls(
            starts=n_starts or round(_FULL_STARTS * width),
            modes=round(10 * width),
            nulls=round(4 * root),
            paths=max(1, round(width / 2)),
            seeds=round(5 * root),
            chains=round(20 * width * min(width, 1)) + 2,
            moves=round(4 * root),
            margin=4 * root,
            reach=4 * min(root, 1),
            lean=lean,
        )
