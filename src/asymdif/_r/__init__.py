"""The Python side of the R package, which finds it by this name."""
