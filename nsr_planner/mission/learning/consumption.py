"""A Bayesian linear fit of the charge that goes against the features of the way.

One filter runs for each account of why the model is wrong, and the readings weigh them. So plain
ground is learned quickly, and an account that nothing has yet ruled out, such as a current against
a heading not yet driven, still counts in the worst case.
"""

import math

import numpy as np
from scipy.special import ndtr

from nsr_planner.arrays import Floats
from nsr_planner.mission.learning.accounts import EVEN_GROUND, UNEVEN_GROUND, priors
from nsr_planner.mission.learning.features import (
    EAST,
    MODELLED,
    NORTH,
    PLACES,
    RISE,
    SAMPLING,
    Features,
)
from nsr_planner.mission.learning.filters import Filters, Upset
from nsr_planner.mission.learning.ground import Ground

# All energies are shares of the capacity. Readings close together share their errors (rounding,
# the timing of a stop's cost), so the filters take their mean over each stretch of driving.
_STRETCH = 0.01
_SHARED_ERROR = 0.002
# The chance in one stretch that another account has become the true one.
_SWITCH = 0.003
# No way is priced under this share of what the model says.
LEAST = 0.1
_ABSURD = 5.0
# An account's weight falls by e for each such share that it would save on the way back.
_WISHFUL = 0.07
# Standard deviations: of a sudden loss, and of a new patch's cost as a share of the model's.
_LOSS, _PATCH = 0.03, 1.2
# The chance in one stretch of meeting the edge of a patch, on uneven ground.
_EDGE = 0.04
_STEPS = np.linspace(0, 1, 33)[:, None]


class Consumption:
    """Weights are real Wh for each Wh of a feature. A sudden loss moves only the charge."""

    def __init__(self, deviation: float, features: Features | None = None) -> None:
        self._learns, self._ground = deviation > 0, features.ground if features else Ground()
        size, flies = PLACES + self._ground.size, bool(features and features.robot.flies)
        self._even = Filters(priors(EVEN_GROUND, deviation, PLACES, flies))
        self._uneven = Filters(priors(UNEVEN_GROUND, deviation, size, flies))
        self._banks = self._even, self._uneven
        for bank in self._banks:
            bank.weights[:, RISE] = features.expected_rise if features and self._learns else 0.0
        self._first_chances = np.concatenate([bank.priors.chances for bank in self._banks])
        self._first_chances /= self._first_chances.sum()
        self._by_charge = self._first_chances.copy()  # the accounts' chances, but for the pace
        self._anchored, self._by_pace = False, np.zeros(len(self._by_charge))
        self._spent, self._spent_at_update = np.zeros(size), np.zeros(size)
        self._stretch_began = 0.0
        # Of the readings in this stretch: their number, their sum, and the sum of their places.
        self._count, self._readings, self._places = 0, 0.0, np.zeros(size)
        # The mix of driving and stopping so far, beginning with a little of the model alone.
        self.usual = np.zeros(size)
        self.usual[MODELLED] = _STRETCH
        self._summarise()
        self.set_factor(1.0)

    def cost(self, features: Floats) -> float:
        return max(float(features @ self.weights), LEAST * float(features[MODELLED]))

    def spread(self, features: Floats) -> float:
        """The standard deviation of a cost."""
        return math.sqrt(max(float(features @ self._covariance @ features), 0.0))

    def worst_costs(self, features: Floats, risks: Floats) -> Floats:
        """The costs that are passed only with these chances."""
        means, variances = np.hstack([bank.costs(features) for bank in self._banks])
        spreads, least = np.sqrt(variances.clip(1e-30)), self.cost(features)
        tried = least + _STEPS**2 * max((means + 3 * spreads).max() - least, 0.0)
        passed = ndtr((means - tried) / spreads) @ self.chances
        return np.interp(-np.log(risks), -np.log(passed + 1e-300), tried[:, 0])

    @property
    def is_starved(self) -> bool:
        """Whether the robot has gone a long way without a reading."""
        return not self._count and self._spent[MODELLED] - self._stretch_began > 3 * _STRETCH

    def spend(self, features: Floats | float) -> None:
        if isinstance(features, np.ndarray):
            self._spent += features
        else:
            self._spent[MODELLED] += features

    def restart(self) -> None:
        """The next readings say nothing about the driving so far, as after a recharge."""
        self._anchored = False
        self._begin_stretch()

    def update(
        self, reading: float, noise: float, shared_error: float = 0.0, loss_chance: float = 0.03
    ) -> None:
        """`noise` is each reading's own, and `shared_error` is common to a stretch."""
        self._count, self._readings = self._count + 1, self._readings + reading
        self._places += self._spent
        driven = (self._spent[MODELLED] - self._stretch_began) * max(self.factor, 1)
        if not self._learns or driven < _STRETCH:
            return
        level, place = self._readings / self._count, self._places / self._count
        error = noise**2 / self._count + shared_error**2 + _SHARED_ERROR**2
        way = place - self._spent_at_update
        # No battery has seen a longer way than this, so it was a false pose or a false time.
        if self._anchored and abs(way).max() < _ABSURD:
            self._learn(way, level, error, loss_chance)
        else:
            for bank in self._banks:
                bank.anchor(level, error)
        self._anchored, self._spent_at_update = True, place
        self._begin_stretch()

    def take_pace(self, evidence: Floats) -> None:
        """Each account's log likelihood by all the speeds so far, in place of the last given."""
        self._by_pace = evidence
        self._summarise()

    def doubt_the_heading(self, deviation: float) -> None:
        """The wind or the current has changed by so much, as a share of a metre's cost."""
        for bank in self._banks:
            for index in (EAST, NORTH):
                learns_it = bank.priors.covariances[:, index, index] > 0
                bank.covariances[:, index, index] += deviation**2 * learns_it
        self._summarise()

    def loosen(self, share: float) -> None:
        """Go back by this share towards the priors: the weather may since have changed."""
        kept = slice(PLACES)
        for bank in self._banks:
            bank.covariances[:, kept, kept] += share**2 * bank.priors.covariances[:, kept, kept]
        self._by_charge = self.chances + share**2 * (self._first_chances - self.chances)
        self._by_pace = np.zeros(len(self._by_charge))
        self._summarise()

    def carry_on(self, other: "Consumption") -> None:
        """Take all that another has learned but the places, which were of another field."""
        kept = slice(PLACES)
        for ours, theirs in zip(self._banks, other._banks, strict=True):
            ours.weights[:, kept] = theirs.weights[:, kept]
            ours.covariances[:, kept, kept] = theirs.covariances[:, kept, kept]
        self._by_charge, self.usual[:EAST] = other.chances, other.usual[:EAST]
        self._summarise()

    def estimate(self) -> tuple[Floats, Floats, float]:
        """Weights and deviations, the places' as on uneven ground; and the chance that it is."""
        weights, variances = self.weights.copy(), self._covariance.diagonal().copy()
        likeliest = int(self.chances[len(EVEN_GROUND) :].argmax())
        weights[PLACES:] = self._uneven.weights[likeliest, PLACES:]
        variances[PLACES:] = self._uneven.covariances[likeliest].diagonal()[PLACES:]
        return weights, np.sqrt(variances.clip(0)), float(self.chances[len(EVEN_GROUND) :].sum())

    def adopt(self, weights: Floats, deviations: Floats, uneven: float | None) -> None:
        """Start from an earlier `estimate`, or from its leading weights."""
        variances, count = deviations**2 + 1e-4, len(EVEN_GROUND)
        known = weights[:PLACES], variances[:PLACES]
        self._weigh(np.concatenate([bank.observe(*known) for bank in self._banks]))
        if uneven is not None and len(weights) > PLACES:
            places = range(PLACES, len(weights))
            self._uneven.weights[:, PLACES:] = weights[PLACES:]
            self._uneven.covariances[:, places, places] = variances[PLACES:]
            self._by_charge[:count] *= (1 - uneven) / self._by_charge[:count].sum()
            self._by_charge[count:] *= uneven / self._by_charge[count:].sum()
        self._summarise()

    def set_factor(self, factor: float) -> None:
        for bank in self._banks:
            bank.weights[:, MODELLED] += factor - self.usual @ self.weights / self.usual[MODELLED]
        self._summarise()

    def _begin_stretch(self) -> None:
        self._stretch_began, self._count, self._readings = self._spent[MODELLED], 0, 0.0
        self._places[:] = 0

    def _learn(self, features: Floats, level: float, error: float, loss_chance: float) -> None:
        for bank in self._banks:
            bank.predict(features, max(features[MODELLED], 0.0) * self.factor / _STRETCH)
        least = min(bank.surprise(level) for bank in self._banks)
        upsets = [Upset(loss_chance, math.hypot(_LOSS, least))]
        evidence = [self._even.correct(level, error, upsets)]
        if (here := np.append(np.zeros(PLACES), features[PLACES:])).any():
            excess = _PATCH * float(features[MODELLED] - features[SAMPLING])
            for patch in (
                here,
                np.append(np.zeros(PLACES), self._ground.widened(features[PLACES:])),
            ):
                upsets.append(Upset(_EDGE / 2, -excess, excess * patch / (patch @ here)))
        evidence.append(self._uneven.correct(level, error, upsets))
        self._weigh(np.concatenate(evidence))
        self.usual[:EAST] += features[:EAST].clip(0)
        self._summarise()

    def _weigh(self, evidence: Floats) -> None:
        chances = self._by_charge * np.exp(evidence - evidence.max())
        self._by_charge = (1 - _SWITCH) * chances / chances.sum() + _SWITCH * self._first_chances

    def _wishfulness(self, means: Floats) -> Floats:
        """A log weight. An account that promises an easy way back has more to prove."""
        out = self._spent[EAST : NORTH + 1]
        saving = means[:, EAST : NORTH + 1] @ out / (math.hypot(*out) + _STRETCH)
        return -np.minimum(saving.clip(0) / _WISHFUL, 10.0)

    def _summarise(self) -> None:
        size, count = self._uneven.size, len(EVEN_GROUND)
        means = np.zeros((len(self._by_charge), size))
        means[:count, :PLACES], means[count:] = self._even.weights, self._uneven.weights
        chances = self._by_charge * np.exp(self._by_pace + self._wishfulness(means))
        self.chances: Floats = chances / chances.sum()
        self.weights: Floats = self.chances @ means
        apart = means - self.weights
        covariance = (apart.T * self.chances) @ apart
        covariance += np.tensordot(self.chances[count:], self._uneven.covariances, 1)
        even = np.tensordot(self.chances[:count], self._even.covariances, 1)
        covariance[:PLACES, :PLACES] += even
        self._covariance: Floats = covariance
        modelled = float(self.usual[MODELLED])
        # Real Wh for each modelled one, over all headings and on ordinary ground.
        self.factor = round(self.cost(self.usual) / modelled, 12)
        self.deviation = self.spread(self.usual) / modelled
