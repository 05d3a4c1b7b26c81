"""`nsr compile`: fill the cache of compiled code."""

import argparse

from nsr_planner.compiled import cache_folder
from nsr_planner.errors import InputError
from nsr_planner.mission.solver.solving import warm_up_maps
from nsr_planner.solvers.warm_up import warm_up


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The cache goes under NUMBA_CACHE_DIR if that is set, else under ~/.cache."


def run(args: argparse.Namespace) -> None:
    if cache_folder() is None:
        raise InputError("there is no folder to cache in; set NUMBA_CACHE_DIR to one of your own")
    warm_up()
    warm_up_maps()
    print(f"compiled into {cache_folder()}")
