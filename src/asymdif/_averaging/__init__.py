"""Average over sets of effects and all else that the data leave open, by sampling the posterior."""

from asymdif._averaging.counts import check_size, with_average

__all__ = ["check_size", "with_average"]
