"""PoIs, covariance and map as they arrive: in any order, twice over, and sometimes bad."""

from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nsr_planner.arrays import Floats
from nsr_planner.covariances import Covariance
from nsr_planner.errors import InputError
from nsr_planner.field.belief import Refit
from nsr_planner.field.field import Field
from nsr_planner.field.recipe import Recipe
from nsr_planner.field.site_prior import SitePrior
from nsr_planner.field.transform import for_samples
from nsr_planner.parameters import MissionSettings
from nsr_planner.sites import Sites, match_covariance
from nsr_planner.travel.grid import Grid

if TYPE_CHECKING:
    from nsr_planner.travel.fence import Fence


class Labelled(NamedTuple):
    ids: tuple[str, ...]
    matrix: Floats

    def at(self, sites: Sites) -> Covariance:
        return match_covariance(sites, self.ids, self.matrix)

    def equals(self, other: object) -> bool:
        return (
            isinstance(other, Labelled)
            and self.ids == other.ids
            and np.array_equal(self.matrix, other.matrix, equal_nan=True)
        )


Source = Labelled | Recipe


class PairedField(NamedTuple):
    sites: Sites
    source: Source | None
    covariance: Covariance | None  # the source, in the order of the sites
    prior: SitePrior = SitePrior()

    @property
    def field(self) -> Field:
        return self.prior.onto(Field(self.sites, self.covariance))


class Inputs:
    """`field` and `grid` are what the next plan should use. They fall back on the last good ones.

    Only the solver can tell in good time whether a covariance or a map is good, so it is asked.
    """

    def __init__(self, settings: MissionSettings) -> None:
        self._settings = settings
        self.refit: Refit | None = None  # the solver's, for the samples of the last plan
        self.field: PairedField | None = None
        self.grid: Grid | None = None
        self.fence: Fence | None = None
        self.good_field: PairedField | None = None
        self.good_grid: Grid | None = None
        self.sites: Sites | None = None
        self.heard_grid: Grid | None = None
        self.mismatch = ""
        self.refusals: dict[str, str] = {}  # the solver's, by the input at fault
        self._heard: Source | None = None
        self._latest: Source | None = None
        self._prior = SitePrior()

    @property
    def awaits_covariance(self) -> bool:
        return self._settings.needs_covariance and (self.sites is not None or self._latest is None)

    @property
    def has_barriers(self) -> bool:
        return self.grid is not None or self.fence is not None

    def misfit(self, values: Collection[float]) -> str:
        """Why the field's model cannot take one of these samples, if so."""
        transform = self._prior.transform
        try:
            for_samples(transform, np.array([*values] if transform.log else []))
        except InputError as error:
            return str(error)
        return ""

    def configure(self, settings: MissionSettings) -> None:
        self._settings = settings
        self.pair()

    def set_prior(self, prior: SitePrior) -> None:
        self._prior = prior
        self.pair()

    def set_sites(self, sites: Sites) -> None:
        if sites != self.sites:
            self.sites = sites
            self.pair()

    def set_source(self, source: Source) -> None:
        # A latched message is heard twice.
        if source.equals(self._heard):
            return
        self.refusals.pop("covariance", None)
        good = self.good_field.source if self.good_field else None
        self._heard, self._latest = source, good if source.equals(good) else source
        self.pair()

    def set_grid(self, grid: Grid) -> None:
        if grid != self.heard_grid:
            self.grid = self.heard_grid = grid
            self.refusals.pop("map", None)

    def leave_frame(self) -> None:
        """Places that were given in another frame must not serve as a fallback."""
        self.sites = self.field = self.good_field = None
        self.grid = self.good_grid = self.heard_grid = None

    def accept(self, field: PairedField | None, grid: Grid | None) -> None:
        """The solver could use these."""
        self.refusals.pop("parameters", None)
        if grid is self.heard_grid:
            self.refusals.pop("map", None)
        self.good_field, self.good_grid = field or self.good_field, grid

    def refuse(self, culprit: str, why: str, field: PairedField | None, grid: Grid | None) -> bool:
        """The solver could not use these. Return whether there are others to try."""
        self.refusals[culprit] = why
        if culprit == "covariance" and field is not None:
            if field.source is self._latest:
                self._latest = self.good_field.source if self.good_field else None
            self.field = self.good_field
            self.pair()
        elif culprit == "map" and grid is self.grid:
            self.grid = self.good_grid
        return (field is not None and self.field is not field) or self.grid is not grid

    def pair(self) -> None:
        """Match the newest PoIs and covariance. While they disagree, keep the pair before."""
        self.mismatch = ""
        if self.sites is None:
            return
        if not self._settings.takes_covariance or not len(self.sites):
            self._use(PairedField(self.sites, None, None))
            return
        sources: list[Source | None] = [self._latest, self.field.source if self.field else None]
        for source in (it for it in sources if it is not None):
            try:
                self._use(PairedField(self.sites, source, source.at(self.sites)))
            except InputError as error:
                self.mismatch = self.mismatch or str(error)
            else:
                return
        if not self._settings.needs_covariance:
            if self._latest is None:
                self._use(PairedField(self.sites, None, None))
        elif self.field and self.field.source is None and len(self.field.sites):
            self.field = None

    def _use(self, field: PairedField) -> None:
        try:
            self._prior.check(field.sites)
            field = field._replace(prior=self._prior)
        except InputError as error:
            self.mismatch = self.mismatch or str(error)
            if self.field and self.field.sites is field.sites:
                field = field._replace(prior=self.field.prior)
        if (
            not self.field
            or self.field.sites is not field.sites
            or self.field.source is not field.source
            or self.field.prior != field.prior
        ):
            self.field = field
