"""A progress bar on standard error, which appears only once the work has taken a while."""

import sys
import time
from typing import Any, Self

_PATIENCE_SECONDS = 1.0


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """`show` is True for a bar at once, False for none, None for one on long interactive runs."""

    def __init__(self, total: int, description: str, show: bool | None) -> None:
        self._total, self._description, self.done = total, description, 0
        self._wanted = _someone_is_watching() if show is None else show
        self._keep = bool(show)
        self._due = time.monotonic() + (0.0 if show else _PATIENCE_SECONDS)
        self._bar: Any = None

    def __enter__(self) -> Self:
        self.advance(0)
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, steps: int = 1, note: str | None = None) -> None:
        self.done += steps
        if self._bar is None and self._wanted and time.monotonic() >= self._due:
            from tqdm.auto import tqdm

            self._bar = tqdm(
                total=self._total,
                initial=self.done - steps,
                desc=self._description,
                leave=self._keep,
                file=sys.stderr,
            )
        if self._bar is not None:
            if note is not None:
                self._bar.set_postfix_str(note)
            self._bar.update(steps)
