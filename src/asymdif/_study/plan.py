"""All that decides a study's records."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any

from asymdif._study.conditions import Condition
from asymdif._study.methods import Method
from asymdif._study.replication import Key, Task


@dataclass(frozen=True)
class Plan:
    seed: int
    conditions: tuple[Condition, ...]
    methods: tuple[Method, ...]
    n_replications: int

    def identity(self) -> dict[str, Any]:
        """What two runs must share to share a folder. The number of replications may differ."""
        return {
            "seed": self.seed,
            "conditions": [condition.identity() for condition in self.conditions],
            "methods": {method.name: method.options for method in self.methods},
        }

    def tasks(self, done: Container[Key]) -> Iterator[Task]:
        """Replication by replication, so that a run cut short has covered the grid evenly."""
        for replication in range(self.n_replications):
            for place, condition in enumerate(self.conditions):
                left = tuple(m for m in self.methods if (place, m.name, replication) not in done)
                if left:
                    yield Task(self.seed, place, condition, replication, left)
