"""Repeat a fit on resampled or simulated responses."""

from asymdif._resampling.class_count import ClassCountTest, class_count_test
from asymdif._resampling.intervals import Bootstrap
from asymdif._resampling.respondents import bootstrap

__all__ = ["Bootstrap", "ClassCountTest", "bootstrap", "class_count_test"]
