"""The model: links, traits, grids and parameters."""
