"""The file that `nsr fit` writes: versioned JSON, described in docs/files.md."""

import base64
import dataclasses
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from nsr_planner.arrays import Floats, as_floats
from nsr_planner.errors import InputError, InputWarning
from nsr_planner.field.kernels import Kernel
from nsr_planner.field.model import FieldModel, History
from nsr_planner.formats.atomic import write_atomically
from nsr_planner.formats.json_file import read_json
from nsr_planner.formats.table import MAX_MAGNITUDE
from nsr_planner.formats.text import MEGABYTE
from nsr_planner.sites import Sites
from nsr_planner.travel.crs import checked_latlon
from nsr_planner.travel.geo import LocalFrame

FORMAT = "nsr_planner field model"
VERSION = 1
# Room for the covariance of the largest field.
MAX_MODEL_BYTES = 160 * MEGABYTE


def write_model(path: str | Path, model: FieldModel, frame: LocalFrame | None = None) -> None:
    """`frame` is that of the sites which the model was fitted to, if they were geographic."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "kernel": dataclasses.asdict(model.kernel),
        "origin": None if frame is None else [frame.lat, frame.lon],
        "history": None if model.history is None else _history_document(model.history),
    }
    write_atomically(path, json.dumps(document, indent=1) + "\n")


def read_model(path: str | Path, frame: LocalFrame | None = None) -> FieldModel:
    """Return the model, with its sites in `frame`, the frame of the PoIs that it is to serve."""
    document = read_json(path, MAX_MODEL_BYTES, "a model from `nsr fit`")
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a model from `nsr fit`")
    version = document.get("version")
    if version != VERSION:
        shown = f"{version:g}" if isinstance(version, float) else repr(version)[:40]
        raise InputError(f"{path} has format version {shown}, and this release reads {VERSION}")
    try:
        kernel = Kernel(*(document["kernel"][field.name] for field in dataclasses.fields(Kernel)))
        history = None if document["history"] is None else _read_history(document["history"])
        origin = document.get("origin") if history is None else document["origin"]
        own_frame = None if origin is None else LocalFrame(origin[0], origin[1])
    except KeyError as error:
        raise InputError(f"{path} is damaged: it has no {error}") from None
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    # A model fitted without --crs took the system's own numbers for metres.
    unnamed = own_frame is None and frame is not None and bool(frame.crs)
    if history is None:
        if frame is not None and unnamed and not _has_true_metres(frame):
            message = f"{path} was fitted without --crs; unless that was in metres, fit it again"
            warnings.warn(message, InputWarning, stacklevel=2)
        return FieldModel(kernel)
    if frame is None and own_frame is None:
        return FieldModel(kernel, history)
    positions = history.sites.positions.copy()
    if frame is not None and own_frame is not None:
        positions[:, :2] = frame.to_local(own_frame.to_geographic(positions[:, :2]))
    elif frame is not None and unnamed and _has_true_metres(frame):
        positions[:, :2] = frame.to_local(checked_latlon(frame.crs, positions[:, :2], path))
    else:
        kinds = ("x and y in plain metres", "latitude and longitude or with --crs")
        raise InputError(
            f"{path} was fitted to PoIs given by {kinds[own_frame is not None]}, "
            f"but these are given by {kinds[frame is not None]}"
        )
    history = dataclasses.replace(history, sites=Sites(history.sites.ids, positions))
    return FieldModel(kernel, history)


def _has_true_metres(frame: LocalFrame) -> bool:
    """Feet and degrees do not, and nor does Web Mercator."""
    start, end = frame.to_user([[0, 0], [1, 0]])
    return bool(abs(np.linalg.norm(end - start) - 1) < 0.01)


def _history_document(history: History) -> dict[str, Any]:
    lower = history.covariance[np.tri(len(history.sites), dtype=bool)]
    return {
        "kernel_weight": history.weight,
        "ids": history.sites.ids,
        "positions": history.sites.positions.tolist(),
        "mean": history.mean.tolist(),
        "covariance": base64.b64encode(lower.astype("<f8").tobytes()).decode(),
    }


def _read_history(document: Any) -> History:
    sites = Sites(document["ids"], document["positions"])
    mean = as_floats(document["mean"], "the mean")
    if len(sites) < 2 or mean.shape != (len(sites),) or not (abs(mean) <= MAX_MAGNITUDE).all():
        raise ValueError("it needs two sites or more, and a finite mean for each")
    covariance = _read_covariance(document["covariance"], len(sites))
    return History(sites, mean, covariance, float(document["kernel_weight"]))


def _read_covariance(text: str, size: int) -> Floats:
    lower = np.frombuffer(base64.b64decode(text, validate=True), "<f8")
    if len(lower) != size * (size + 1) // 2 or not (abs(lower) <= MAX_MAGNITUDE**2).all():
        raise ValueError(f"its covariance is not a finite one for {size} sites")
    matrix, triangle = np.empty((size, size)), np.tri(size, dtype=bool)
    matrix[triangle] = matrix.T[triangle] = lower
    return matrix
