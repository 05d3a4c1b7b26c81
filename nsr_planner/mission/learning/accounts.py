"""The accounts of why a model may be wrong, each as a normal prior over the features' weights."""

import math
from typing import NamedTuple

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.mission.learning.features import AXIS_0, EAST, MODELLED, NORTH, PLACES, RISE

# The deviations below are for this `learning.uncertainty`, and scale with it.
_USUAL = 0.2
# A flow's speed as a share of the vehicle's own, and the chance of one such in any direction.
_FLOWS = {0.15: 0.04, 0.3: 0.04, 0.45: 0.04, 0.58: 0.02, 0.7: 0.01, 0.8: 0.004}
_DIRECTIONS = 16


class Account(NamedTuple):
    """Standard deviations: of the weights at first, and of their change over one stretch."""

    chance: float
    factor: float
    stops: float
    heading: float
    place: float
    roughness: float  # of the charge itself
    drift: float
    heading_drift: float
    flow: tuple[float, float] = (0.0, 0.0)


class Priors(NamedTuple):
    chances: Floats
    means: Floats
    covariances: Floats
    wander: Floats  # variances gained over one stretch: of each weight, and last of the charge


def _flowing(speed: float, turn: int) -> Account:
    chance, heading = _FLOWS[speed] / _DIRECTIONS, 0.04 + 0.12 * speed / (1 - speed)
    flow = speed, math.tau * turn / _DIRECTIONS
    return Account(chance, 0.13, 0.7, heading, 0.0, 0.0008, 0.003, 0.005, flow)


EVEN_GROUND = (
    Account(0.38, 0.2, 0.1, 0.0, 0.0, 0.0005, 0.003, 0.0),  # one factor
    Account(0.17, 0.2, 0.7, 0.1, 0.0, 0.0008, 0.003, 0.004),  # braking, turns and a light wind
    Account(0.11, 0.12, 0.7, 0.45, 0.0, 0.0008, 0.003, 0.004),  # a slope
    Account(0.01, 1.0, 1.0, 0.3, 0.0, 0.0015, 0.05, 0.02),  # a model that is nowhere near
    *(_flowing(speed, turn) for speed in _FLOWS for turn in range(_DIRECTIONS)),
)
# These meet patches of other ground, which `Consumption` lets in as they come.
UNEVEN_GROUND = (
    Account(0.15, 0.2, 0.7, 0.03, 0.1, 0.0008, 0.003, 0.001),
    Account(0.03, 0.15, 0.7, 0.4, 0.1, 0.0008, 0.003, 0.004),
)
FLOWS = np.array([account.flow for account in (*EVEN_GROUND, *UNEVEN_GROUND)])


def priors(accounts: tuple[Account, ...], uncertainty: float, size: int, flies: bool) -> Priors:
    if flies:
        # A flier that holds its ground speed feels the wind far less than wheels feel a slope.
        accounts = tuple(it._replace(heading=min(it.heading, 0.25)) for it in accounts)
    scale = (uncertainty / _USUAL) ** 2
    means = np.array([_flow_weights(size, *it.flow) for it in accounts])
    if not uncertainty:
        means[:] = _flow_weights(size, 0, 0)
    covariances = [
        np.diag(_variances(size, 0, it.stops, it.heading, it.place))
        + it.factor**2 * np.outer(mean, mean)
        for it, mean in zip(accounts, means, strict=True)
    ]
    wander = [
        np.append(_variances(size, it.drift, 0, it.heading_drift, 0), it.roughness**2)
        for it in accounts
    ]
    chances = np.array([it.chance for it in accounts])
    return Priors(chances, means, scale * np.array(covariances), np.array(wander))


def _variances(size: int, factor: float, stops: float, heading: float, place: float) -> Floats:
    by_time = 0.2 * stops, stops, 0.3 * bool(stops)
    # The cost across a slope or a flow departs from the mean by about the square of its strength.
    across = min(0.3 * heading, 0.2)
    by_heading = heading * np.array([1, 1, across, across])
    by_height = 0.4 * bool(stops), 0.3 * bool(stops)
    return np.array([factor, *by_time, *by_heading, *by_height, *[place] * (size - PLACES)]) ** 2


def _flow_weights(size: int, speed: float, direction: float) -> Floats:
    """The time of a metre at a steady speed through a flow. Against it, it is far from linear."""
    weights, slowing = np.zeros(size), 1 / (1 - speed**2)
    along, across = slowing, math.sqrt(slowing)
    weights[MODELLED] = (along + across) / 2
    weights[[EAST, NORTH]] = -speed * slowing * np.array([math.cos(direction), math.sin(direction)])
    axes = math.cos(2 * direction), math.sin(2 * direction)
    weights[AXIS_0:RISE] = (along - across) / 2 * np.array(axes)
    return weights
