"""Other people's solvers, each given a problem in its own terms. All return a tour of sites."""

import importlib.util

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from search_cases.common import KERNEL, TRAVEL_COST


def installed(name):
    return importlib.util.find_spec(name) is not None


def ortools_orienteering(problem, seconds):
    """Guided local search, with each site's lone information as its prize."""
    prizes = problem.objective.selection().gains(np.arange(problem.size))
    scale = 1e5 / problem.budget
    legs = np.ceil((problem.legs + np.append(0, problem.visit_costs)) * scale).astype(int)
    manager = pywrapcp.RoutingIndexManager(len(legs), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    energy = model.RegisterTransitMatrix(legs.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(energy)
    model.AddDimension(energy, 0, 100_000, True, "energy")
    for site, prize in enumerate(prizes):
        model.AddDisjunction([manager.NodeToIndex(site + 1)], int(1e6 * prize / prizes.max()))
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.time_limit.FromMilliseconds(int(1000 * seconds))
    solution, tour = model.SolveWithParameters(search), []
    index = solution.Value(model.NextVar(model.Start(0))) if solution else model.End(0)
    while not model.IsEnd(index):
        tour.append(manager.IndexToNode(index) - 1)
        index = solution.Value(model.NextVar(index))
    return tour


def pyvrp_orienteering(distances, scores, limit, seconds, seed):
    """Node 0 is the depot. Returns None if PyVRP ends on no tour within the limit."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    # Prizes must outweigh distance, and yet not the highest penalty for passing the limit.
    weight = max(1, round(10 * limit / scores.sum()))
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in scores],
        clients=[
            pyvrp.Client(i, prize=int(weight * s), required=False)
            for i, s in enumerate(scores)
            if i
        ],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(1, max_distance=int(limit))],
        distance_matrices=[distances.astype(np.int64)],
        duration_matrices=[np.zeros(distances.shape, np.int64)],
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    if not best.is_feasible():
        return None
    return [stop.idx for route in best.routes() for stop in route if stop.is_client()]


def sgptools_path(field, budget, stops, seed, given=KERNEL):
    """Its continuous sparse-GP path of this many stops, from the depot and snapped to the sites.

    Its path is open and its budget a penalty, so the caller must route the sites and make them fit.
    """
    import gpflow
    from sgptools.core.transformations import IPPTransform
    from sgptools.methods import ContinuousSGP
    from sgptools.utils.misc import get_inducing_pts
    from sgptools.utils.tsp import run_tsp

    np.random.seed(seed)  # noqa: NPY002  (it has no other way to be seeded)
    depot = np.zeros((1, 2))
    # Around the tour and back, with the depot at both ends.
    first = run_tsp(
        get_inducing_pts(field.xy, stops), start_nodes=depot, end_nodes=depot, time_limit=1
    )[0][0]
    metres = (budget - stops * field.visit_costs.mean()) / TRAVEL_COST
    transform = IPPTransform(distance_budget=metres, Xu_fixed=depot[None], constraint_weight=100.0)
    kernel = gpflow.kernels.Matern32(given.variance, given.length_scale)
    method = ContinuousSGP(
        len(first), field.xy, kernel, given.noise, transform, X_init=np.array(first)
    )
    points = method.optimize()[0][1:]
    nearest = np.linalg.norm(points[:, None] - field.xy, axis=2).argmin(axis=1)
    return list(dict.fromkeys(nearest.tolist()))
