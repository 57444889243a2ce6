"""Plots of a fit. Each function draws on `ax`, or on a new pyplot figure, and returns the axes."""

from asymdif.plot._abilities import anchors, class_profiles, loadings, trait_densities
from asymdif.plot._curves import category_curves, item_curves
from asymdif.plot._path import lambda_path
from asymdif.plot._shifts import shifts
from asymdif.plot._validation import posterior_densities, roc
from asymdif.plot._variables import variable_effects

__all__ = [
    "anchors",
    "category_curves",
    "class_profiles",
    "item_curves",
    "lambda_path",
    "loadings",
    "posterior_densities",
    "roc",
    "shifts",
    "trait_densities",
    "variable_effects",
]
