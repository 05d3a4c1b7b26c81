"""Quality against time, and time and memory against size."""

import numpy as np

from nsr_planner.plots.figures import new_figure, save_figure

COLOURS = {
    "search": "#0072b2",
    "variance": "#0072b2",
    "mi": "#d55e00",
    "reward": "#009e73",
    "paper": "#d55e00",
    "rmax": "#009e73",
    "rand": "#8c8c8c",
    "OR-Tools": "#cc79a7",
}


def draw(path, runs, sizes):
    figure = new_figure(10, 7)
    (small, large), (seconds, memory) = figure.subplots(2, 2)
    for axes, is_large, title in (
        (small, False, "Real fields up to 200 sites"),
        (large, True, "Larger real fields"),
    ):
        _quality(axes, [run for run in runs if run.large == is_large])
        axes.set(
            title=title,
            xscale="log",
            xlabel="seconds",
            ylabel="% of best known (mean; bar to worst)",
            ylim=(0, 104),
        )
    for name in dict.fromkeys(name for _, name, *_ in sizes):
        size, time, peak = np.array([(n, *rest) for n, own, *rest in sizes if own == name]).T
        seconds.plot(size, time, "o-", color=COLOURS[name], label=name)
        memory.plot(size, peak, "o-", color=COLOURS[name])
    seconds.set(
        title="The whole command, with a limit of 1 s",
        xscale="log",
        xlabel="sites",
        ylabel="seconds",
        ylim=(0, None),
    )
    memory.set(
        title="Memory of the whole process",
        xscale="log",
        xlabel="sites",
        ylabel="peak MB",
        ylim=(0, None),
    )
    for axes in (large, seconds):
        axes.legend(loc="lower right", fontsize=9)
    # Our figures leave text as it is, so the usual powers of ten would show as TeX.
    for axis in (small.xaxis, large.xaxis, seconds.xaxis, memory.xaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    save_figure(figure, path)


def _quality(axes, runs):
    for solver in dict.fromkeys(run.solver for run in runs):
        points = []
        for limit in dict.fromkeys(run.limit for run in runs if run.solver == solver):
            own = [run for run in runs if (run.solver, run.limit) == (solver, limit)]
            shares = 100 * np.array([run.share for run in own])
            points.append((np.mean([run.seconds for run in own]), shares.mean(), shares.min()))
        time, mean, worst = np.array(points).T
        axes.plot(time, mean, "o-", color=COLOURS[solver], label=solver)
        axes.vlines(time, worst, mean, color=COLOURS[solver], alpha=0.5)
