"""How sure a fitted model is, and how well it fits."""
