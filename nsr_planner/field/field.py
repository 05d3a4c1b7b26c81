"""A field as a plan needs it: its sites, and how readings at them vary together."""

import math
from dataclasses import dataclass

from nsr_planner.arrays import Floats
from nsr_planner.covariances import Covariance
from nsr_planner.field.transform import Transform
from nsr_planner.sites import Sites
from nsr_planner.travel.geo import LocalFrame


@dataclass(frozen=True)
class Field:
    sites: Sites  # in local metres
    covariance: Covariance | None = None  # in the order of the sites; the objective checks it
    mean: Floats | None = None  # known only from a history of readings, or from samples
    frame: LocalFrame | None = None  # if the PoIs came as latitude and longitude, or in a CRS
    elevations: Floats | None = None  # of the ground at each site, in metres above sea level
    transform: Transform | None = None  # the scale of the mean and the covariance
    weights: Floats | None = None  # how much accuracy matters at each site
    confidence: float = math.inf  # for `predict`: how many samples its size is worth
    sampled: tuple[str, ...] = ()  # the PoIs whose samples are in the mean and the covariance
    summary: str = ""  # what was fitted, for the user
    drift: bool = False  # whether the covariance holds slopes on covariates
    fixed_transform: bool = False  # it was chosen or fitted, so later samples do not settle it
