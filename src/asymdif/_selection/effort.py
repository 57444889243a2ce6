"""How wide the search is."""

from dataclasses import dataclass

# Up to this many possible effects get the full search. Every step of a larger model costs more,
# and it needs more steps, so its search narrows.
_FULL_EFFECTS = 30
_LEAST_WIDTH = 1 / 3
# Past this many, classes show plainly if at all, and the search keeps to its essentials.
_LEAN_EFFECTS = 600
_LEAN_WIDTH = 1 / 8


@dataclass(frozen=True)
class Effort:
    """The defaults are the full search, which benchmarks/search.py sets against a thorough one."""

    starts: int = 32  # four turns through the kinds of start
    modes: int = 10  # distinct dense solutions that are thresholded
    nulls: int = 4  # distinct solutions without effects that seed a chain
    paths: int = 1  # dense solutions from which a lasso path ascends
    seeds: int = 5  # supports taken from the paths, and at most from each dense solution
    chains: int = 22  # stepwise searches kept going at once
    moves: int = 4  # single moves, and long shots, refitted at each step
    margin: float = 4  # a move is refitted if it is predicted to add less than this to BIC
    reach: float = 4  # a chain is dropped this many parameters' worth of BIC behind the best
    lean: bool = False

    @classmethod
    def of(cls, n_effects: int, n_starts: int | None) -> "Effort":
        """For a model with this many possible effects. More starts widen the later stages too."""
        full, lean = cls(), n_effects > _LEAN_EFFECTS
        wanted = min(1.0, _FULL_EFFECTS / n_effects) if n_starts is None else n_starts / full.starts
        width = max(_LEAN_WIDTH if lean else _LEAST_WIDTH, wanted)
        # Stages that multiply each other's cost share the width between them.
        root = width**0.5
        fewest_chains = 2  # the best, and one to overtake it
        return cls(
            starts=n_starts or round(full.starts * width),
            modes=round(full.modes * width),
            nulls=round(full.nulls * root),
            paths=max(full.paths, round(width / 2)),
            seeds=round(full.seeds * root),
            chains=round((full.chains - fewest_chains) * width * min(width, 1)) + fewest_chains,
            moves=round(full.moves * root),
            margin=full.margin * root,
            reach=full.reach * min(root, 1),
            lean=lean,
        )
