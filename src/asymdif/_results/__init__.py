"""The Fit that users hold, and its tables."""
