"""Find biased test items when neither the affected group nor the anchor items are known."""

from asymdif._errors import InputError
from asymdif._version import __version__

__all__ = ["InputError", "__version__"]
