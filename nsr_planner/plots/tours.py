"""Pictures of tours: on their own, and as they changed over a mission."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap
from matplotlib.transforms import Affine2D, ScaledTranslation
from scipy.spatial.distance import cdist

from nsr_planner.arrays import Floats
from nsr_planner.field.prediction import predict
from nsr_planner.lines import distances_along, points_along
from nsr_planner.mission.reports import Tour
from nsr_planner.plots.figures import new_figure, save_figure
from nsr_planner.plots.places import draw_fence, draw_terrain
from nsr_planner.route_plan import RoutePlan
from nsr_planner.sites import Sites
from nsr_planner.travel.grid import UNKNOWN, Grid

if TYPE_CHECKING:
    from nsr_planner.travel.fence import Fence

_BLUE, _GREEN, _RED, _GREY = "#0072b2", "#009e73", "#d55e00", "#8c8c8c"
_MOST_LABELS = 60


def plot_plan(path: str | Path, plan: RoutePlan) -> None:
    """Draw the PoIs, the route and the uncertainty that it leaves."""
    sites, covariance, route = plan.field.sites, plan.field.covariance, plan.route
    tour, visited = plan.tour, plan.problem.visited
    unreachable = sites.find(list(plan.unreachable), "the plan").tolist()
    figure = new_figure(8, _height(7, sites, plan.depot) + 1.5)
    axes, xy = figure.add_subplot(), sites.positions[:, :2]
    _draw_world(axes, plan.place.grid, plan.depot, plan.end, sites, unreachable)
    size, known = _dot_size(sites), [*visited, *tour]
    rest = np.setdiff1d(np.arange(len(sites)), [*known, *unreachable]).astype(int)
    shade, label = sites.rewards, "reward"
    if covariance is not None and len(sites):
        shade = predict(covariance, known, np.zeros(len(known)), 0.0)[1]
        label = "standard deviation left after the tour"
    colours: dict[str, Any] = {
        "cmap": "YlOrBr",
        "vmin": 0 if shade is None else shade.min(initial=0),
    }
    if (chances := plan.exceedance) is not None:
        shade, colours = chances, {"cmap": "PuOr_r", "vmin": 0, "vmax": 1}
        label = f"probability of exceeding {plan.robot.threshold:g}, before the tour"
    if shade is not None and len(rest):
        dots = _dots(
            axes,
            xy[rest],
            size,
            shade[rest],
            **colours,
            edgecolors=_GREY,
            linewidths=0.5,
            label="not visited",
        )
        figure.colorbar(dots, ax=axes, label=label, shrink=0.8)
    if visited:
        _dots(axes, xy[list(visited)], size, _GREEN, label="visited before")
    if tour:
        axes.plot(*route[:, :2].T, color=_BLUE, linewidth=1.4, zorder=2)
        _arrow(axes, route, sites)
        _dots(axes, xy[list(tour)], size, _BLUE, zorder=3, label="stop")
    for site in tour if len(tour) <= _MOST_LABELS else ():
        axes.annotate(
            sites.ids[site][:20], xy[site], (4, 4), textcoords="offset points", fontsize=7
        )
    draw_fence(axes, plan.place.fence)
    if plan.place.relief.terrain is not None:
        draw_terrain(axes, plan.place.relief.terrain)
    spent = f"energy {plan.energy:.4g} of {plan.budget:.4g}, {plan.duration / 60:.3g} min"
    axes.set_title(f"{len(tour)} stops, {plan.value:.4g} {plan.unit}\n{spent}")
    _legend(axes, columns=5)
    save_figure(figure, path)


def draw_mission(
    world: Axes,
    battery: Axes,
    sites: Sites,
    grid: Grid | None,
    trace: Floats,
    tours: Sequence[tuple[float, Tour]],
    visited: Sequence[str],
    unreachable: Sequence[str],
    reserve: float,
    fence: "Fence | None" = None,
) -> None:
    """`trace` rows are time, x, y, z and charge. Each tour comes with the time when it was sent."""
    xy, size, first = sites.positions[:, :2], _dot_size(sites), tours[0][1]
    blocked, done = (sites.find(ids, "the mission") for ids in (unreachable, visited))
    end = first.points[-1]
    # A robot stands a little off its depot, which is no other place.
    apart = (
        np.linalg.norm(first.points[0, :2] - end[:2]) > 0.02 * np.ptp(first.points, axis=0).max()
    )
    _draw_world(world, grid, first.points[0] if apart else end, end, sites, blocked.tolist())
    rest = np.setdiff1d(np.arange(len(sites)), np.append(blocked, done))
    _dots(world, xy[rest], size, "white", edgecolors=_GREY, label="skipped", zorder=2)
    world.plot(*first.route[:, :2].T, "--", color=_GREY, linewidth=1.2, label="first plan")
    world.plot(trace[:, 1], trace[:, 2], color=_BLUE, linewidth=2, label="driven")
    _arrow(world, trace[:, 1:4], sites)
    _dots(world, xy[done], size, _GREEN, zorder=3, label="visited")
    draw_fence(world, fence)
    times = trace[:, 0] - trace[0, 0]
    battery.plot(times, 100 * trace[:, 4], color=_BLUE)
    battery.axhline(100 * reserve, color=_RED, linewidth=1, linestyle=":")
    battery.annotate(
        "reserve", (0, 100 * reserve), (4, 3), textcoords="offset points", color=_RED, fontsize=8
    )
    battery.set(xlabel="time (s)", ylabel="charge (%)", ylim=(0, 104), title="Battery")
    lines = []
    for number, (time, tour) in enumerate(tours[1:], 1):
        moment = time - trace[0, 0], 100 * np.interp(time, trace[:, 0], trace[:, 4])
        for axes, place in ((world, tour.points[0, :2]), (battery, moment)):
            badge = {"boxstyle": "circle,pad=0.2", "color": _RED}
            axes.text(
                place[0],
                place[1],
                str(number),
                color="white",
                size=7,
                ha="center",
                va="center",
                bbox=badge,
                zorder=6,
            )
        lines.append(f"{number}  {tour.reason.value.replace('_', ' ') if tour.reason else ''}")
    listed = "\n".join(["Replans", *lines[:12]]) if lines else ""
    battery.text(
        0.97, 0.97, listed, transform=battery.transAxes, ha="right", va="top", ma="left", fontsize=8
    )
    world.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3, frameon=False, fontsize=9
    )


def _draw_world(
    axes: Axes,
    grid: Grid | None,
    depot: Floats,
    end: Floats,
    sites: Sites,
    unreachable: Sequence[int],
) -> None:
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim" if grid is None else "box")
    if grid is not None:
        height, width = grid.cells.shape
        axes.imshow(
            np.where(grid.cells == UNKNOWN, np.int8(1), grid.walls() * np.int8(2)),
            cmap=ListedColormap(["white", "#dddddd", "#333333"]),
            vmin=0,
            vmax=2,
            origin="lower",
            extent=(0, width, 0, height),
            transform=Affine2D(grid.transform) + axes.transData,
            interpolation="antialiased",
            interpolation_stage="rgba",
        )
        rows, columns = (np.flatnonzero((grid.cells != UNKNOWN).any(axis=axis)) for axis in (1, 0))
        corners = (
            [(c, r) for c in columns[[0, -1]] for r in rows[[0, -1]]] if len(rows) else [(0, 0)]
        )
        shown = np.vstack([grid.to_world(corners), sites.positions[:, :2], depot[:2], end[:2]])
        margin = 0.03 * np.ptp(shown, axis=0).max() or 1.0
        low, high = shown.min(axis=0) - margin, shown.max(axis=0) + margin
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    _dots(axes, depot[None], 110, "black", marker="s", zorder=4, label="depot")
    if not np.array_equal(end, depot):
        _dots(axes, end[None], 90, "black", marker="D", zorder=4, label="end")
    if len(unreachable):
        places = sites.positions[list(unreachable), :2]
        _dots(axes, places, _dot_size(sites), _RED, marker="x", zorder=3, label="unreachable")


def _legend(axes: Axes, columns: int) -> None:
    # Half an inch below the axes, whatever their height, clears the x label.
    below = axes.transAxes + ScaledTranslation(0, -0.5, axes.figure.dpi_scale_trans)
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        fontsize=9,
    )


def _dots(axes: Axes, places: Floats, size: float, colour: Any, **style: Any) -> PathCollection:
    return axes.scatter(places[:, 0], places[:, 1], s=size, c=colour, **style)


def _arrow(axes: Axes, line: Floats, sites: Sites) -> None:
    """Show the direction of travel, early on the line and clear of the dots."""
    length = distances_along(line[:, :2])[-1]
    if length > 0 and len(sites):
        points = points_along(line[:, :2], length * np.linspace(0.02, 0.15, 200))
        clearest = cdist(points[1:], sites.positions[:, :2]).min(axis=1).argmax()
        style = {
            "arrowstyle": "-|>",
            "color": _BLUE,
            "mutation_scale": 20,
            "shrinkA": 0,
            "shrinkB": 0,
        }
        axes.annotate("", points[clearest + 1], points[clearest], arrowprops=style)


def _dot_size(sites: Sites) -> float:
    return float(np.clip(9000 / max(len(sites), 1), 4, 45))


def _height(width: float, sites: Sites, depot: Floats) -> float:
    across, up = np.ptp(np.vstack([sites.positions, depot])[:, :2], axis=0)
    return float(np.clip(width * up / across if across else width, 2.5, 7))
