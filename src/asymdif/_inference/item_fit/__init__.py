"""Item fit under the mixture: S-X2 on complete rows, and a residual test on all answers."""
