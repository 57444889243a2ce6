"""Move all the free parameters at once, by Hamiltonian Monte Carlo."""

import math
from dataclasses import dataclass

import numpy as np

from asymdif._averaging.density import Density, Point
from asymdif._base.arrays import Floats, Integers

_DURATION = 2.6  # in standard deviations, were the posterior normal
_MOST_LEAPS = 12
_MOST_BOUNCES = 50


@dataclass(frozen=True, eq=False)
class Subspace:
    """The parameters that move, and a normal prior on them beyond the density's own."""

    places: Integers
    precision: Floats
    centre: Floats


def glide(
    density: Density,
    start: Point,
    free: Subspace,
    information: Floats,
    step: float,
    random: np.random.Generator,
) -> tuple[Point, float]:
    """The end of one trajectory, and the log of its Metropolis ratio."""
    places = free.places
    mass = information[np.ix_(places, places)] + free.precision
    whitening = np.linalg.inv(np.linalg.cholesky(mass))
    bounds = density.lower[places], density.upper[places]

    def height_and_force(point: Point) -> tuple[float, Floats]:
        distance = point.position[places] - free.centre
        pull = free.precision @ distance
        height = point.height - 0.5 * float(pull @ distance)
        return height, whitening @ (point.gradient[places] - pull)

    n_leaps = min(math.ceil(_DURATION / step), _MOST_LEAPS)
    step *= random.uniform(0.6, 1.3)  # so that no direction goes round in whole turns
    point, momentum = start, random.standard_normal(len(places))
    height, force = height_and_force(point)
    before = height - 0.5 * momentum @ momentum
    for _ in range(n_leaps):
        momentum += 0.5 * step * force
        moved = _drift(point.position[places], momentum, step, whitening, bounds)
        if moved is None:
            return start, -math.inf
        position = point.position.copy()
        position[places] = moved
        point = density(position)
        height, force = height_and_force(point)
        momentum += 0.5 * step * force
    log_ratio = float(height - 0.5 * momentum @ momentum - before)
    return point, log_ratio if math.isfinite(log_ratio) else -math.inf


def _drift(
    values: Floats, momentum: Floats, time: float, whitening: Floats, bounds: tuple[Floats, Floats]
) -> Floats | None:
    """Move in straight lines, bouncing off the bounds, which turns `momentum` in place."""
    lower, upper = bounds
    for _ in range(_MOST_BOUNCES):
        velocity = momentum @ whitening
        end = values + time * velocity
        inside = (lower <= end) & (end <= upper)
        if inside.all():
            return end
        if not np.isfinite(end).all():
            break
        outside = np.flatnonzero(~inside)
        times = (end.clip(lower, upper) - values)[outside] / velocity[outside]
        values, time = (values + times.min() * velocity).clip(lower, upper), time - times.min()
        normal = whitening[:, outside[times.argmin()]]
        momentum -= 2 * (momentum @ normal) / (normal @ normal) * normal
    return None
