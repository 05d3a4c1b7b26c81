"""From a user's files to sites and their covariance, for the command and the field publisher."""

import warnings
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from nsr_planner.arrays import Floats
from nsr_planner.errors import InputError, InputWarning
from nsr_planner.field.field import Field
from nsr_planner.field.kernels import Kernel, KernelSettings
from nsr_planner.field.model import fit_model
from nsr_planner.formats.matrices import read_covariance
from nsr_planner.formats.model_file import read_model
from nsr_planner.formats.pois import read_poi_field
from nsr_planner.formats.readings import read_readings
from nsr_planner.settings import setting
from nsr_planner.sites import Sites
from nsr_planner.travel.geo import LocalFrame


@dataclass(frozen=True)
class FieldFiles:
    """Where a field comes from. The covariance has at most one source."""

    pois_file: str = setting("", "Table of PoIs: id,x,y or id,lat,lon.")
    covariance_file: str = setting("", "Covariance matrix, as .npy or a table.")
    readings_file: str = setting("", "Past readings, from which the covariance is estimated.")
    model_file: str = setting("", "A model saved by `nsr fit`.")
    kernel: KernelSettings = field(default_factory=KernelSettings)
    value_column: str = setting("", "Title of the readings' column of values, if it is unclear.")
    valid_range: tuple[float, ...] = setting(
        (), "Lowest and highest reading to keep.", -1e100, 1e100, lengths=(0, 2)
    )
    time_step: float = setting(
        0.0, "Seconds within which readings count as simultaneous; 0 decides by itself.", 0, 1e30
    )
    crs: str = setting("", "The system of the PoIs' x and y, such as EPSG:32632.")

    def readings(self, sites: Sites, frame: LocalFrame | None = None) -> Floats:
        column = self.value_column or None
        return read_readings(
            self.readings_file, sites, column, self.valid_range, self.time_step, frame
        )


def load_field(
    pois: str | Path,
    *,
    covariance: str | Path = "",
    readings: str | Path = "",
    model: str | Path = "",
    kernel: Kernel | None = None,
    crs: str | int | None = None,
) -> Field:
    """Read the PoIs, and at most one source of their covariance. `crs` is that of x and y."""
    if kernel is not None and (readings or not isinstance(kernel, Kernel)):
        raise InputError("kernel must be a Kernel, and cannot be given with readings to fit one to")
    given = KernelSettings(*astuple(kernel)) if kernel else KernelSettings()
    files = FieldFiles(str(pois), str(covariance), str(readings), str(model), given)
    return read_field(replace(files, crs=str(crs or "")))


def read_field(
    files: FieldFiles, origin: Sequence[float] | None = None, depot: Sequence[float] | None = None
) -> Field:
    """Geographic PoIs are centred on `origin`, a latitude and a longitude, or else on `depot`,
    which is in the user's coordinates.
    """
    _check_sources(files)
    bare = read_poi_field(files.pois_file, origin, files.crs, depot)
    sites, frame = bare.sites, bare.frame
    mean, covariance = None, None
    if files.covariance_file:
        covariance = read_covariance(files.covariance_file, sites)
    elif files.readings_file:
        model = fit_model(sites, files.readings(sites, frame), files.kernel.type or None)
        mean, covariance = model.at(sites)
    elif files.model_file:
        mean, covariance = read_model(files.model_file, frame).at(sites)
    elif kernel := files.kernel.kernel():
        _warn_if_uncorrelated(kernel, sites)
        covariance = kernel.covariance(sites.positions)
    return replace(bare, covariance=covariance, mean=mean)


def _check_sources(files: FieldFiles) -> None:
    sources = {
        "a covariance file": files.covariance_file,
        "readings": files.readings_file,
        "a model": files.model_file,
        # With readings, it names the kind of kernel to fit.
        "a kernel": files.kernel.type and not files.readings_file,
    }
    given = [name for name, value in sources.items() if value]
    if len(given) > 1:
        raise InputError(f"give one source of covariance, not {' and '.join(given)}")


def _warn_if_uncorrelated(kernel: Kernel, sites: Sites) -> None:
    if len(sites) < 2:
        return
    spacing = np.median(KDTree(sites.positions).query(sites.positions, k=2)[0][:, 1])
    if kernel.at(np.array(spacing)) < 0.02 * (kernel.variance + kernel.noise):
        warnings.warn(
            f"under this kernel ({kernel}) neighbours, typically {spacing:.4g} m apart, say "
            "almost nothing about each other; raise the length scale or lower the noise",
            InputWarning,
            stacklevel=3,
        )
