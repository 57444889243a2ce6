"""The model: blocks of parameters, item models, effects, populations and grids."""
