"""A progress bar on standard error, which appears only once the work has taken a while."""

import sys
import threading
import time
from typing import Any, Self

_PATIENCE_SECONDS = 1.0


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """`show` is True for a bar at once, False for none, None for one on long interactive runs.

    A `patient` bar always waits for the run to be long. Any thread may advance a bar, but only the
    one that made it draws, since an embedding R takes output from no other.
    """

    def __init__(
        self, total: int, description: str, show: bool | None, *, patient: bool = False
    ) -> None:
        self._total, self._description, self.done = total, description, 0
        self.wanted = _someone_is_watching() if show is None else show
        self._keep = bool(show) and not patient
        self._due = time.monotonic() + (0.0 if self._keep else _PATIENCE_SECONDS)
        self._owner, self._lock = threading.get_ident(), threading.Lock()
        self._bar: Any = None
        self._note = ""

    def __enter__(self) -> Self:
        self.advance(0)
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, steps: int = 1, note: str | None = None) -> None:
        with self._lock:
            self.done += steps
        self._note = self._note if note is None else note
        if not self.wanted or threading.get_ident() != self._owner:
            return
        if self._bar is None and time.monotonic() >= self._due:
            from tqdm.auto import tqdm

            self._bar = tqdm(
                total=self._total,
                initial=self.done - steps,
                desc=self._description,
                leave=self._keep,
                file=sys.stderr,
                miniters=0,  # so that the clock runs on within a step
            )
        if self._bar is not None:
            self._bar.set_postfix_str(self._note, refresh=self._note != self._bar.postfix)
            self._bar.update(self.done - self._bar.n)


QUIET = Progress(0, "", False)
