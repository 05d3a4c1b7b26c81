"""Putting sites on the routes and taking them off, with the objective kept in step."""

import math
from typing import NamedTuple

import numpy as np

from nsr_planner.arrays import Floats, Indices
from nsr_planner.compiled import inline_kernel, inner_kernel
from nsr_planner.objectives.compiled import State, add, drop, gain
from nsr_planner.solvers.search.path import (
    LIMIT,
    TINY,
    Path,
    Routes,
    can_cut,
    count_stops,
    cut,
    energy,
    insert,
    mark,
    path_of,
    saving,
)

# On a longer path, measuring each stop against all the others would take seconds.
_MOST_MEASURED = 300


class Offers(NamedTuple):
    """For each site that may come and go. The first two have a row for each route."""

    detour: Floats  # the cheapest way to insert it
    after: Indices  # the node that it would follow
    weight: Floats  # noise on its rank; 0 leaves it where it is, on a route or off
    worth: Floats  # its gain when it last joined, a cheap stand-in for what dropping it loses
    room: Floats  # for each route: what `fill` may still add to it
    unit: float  # a typical gain


def new_offers(routes: Routes, weights: Floats, unit: float) -> Offers:
    count, size = shape = len(routes.end), len(weights)
    detour, after = np.empty(shape), np.zeros(shape, np.int64)
    return Offers(detour, after, weights, np.zeros(size), np.zeros(count), unit)


@inner_kernel
def select_routes(routes: Routes, offers: Offers, state: State) -> None:
    """Bring the objective's selection up to the routes."""
    for number in range(len(routes.end)):
        for site in routes.stops[number, 1 : routes.end[number]]:
            if _is_optional(offers, site):
                offers.worth[site] = gain(state, site)
                add(state, site)


@inner_kernel
def measure_stops(routes: Routes, offers: Offers, state: State) -> None:
    """Find what each stop is worth beside all the others, for `trim` to go by."""
    count = len(routes.end) if count_stops(routes) < _MOST_MEASURED else 0
    for number in range(count - 1, -1, -1):
        for i in range(routes.end[number] - 1, 0, -1):
            site = routes.stops[number, i]
            if _is_optional(offers, site):
                drop(state, site)
                offers.worth[site] = gain(state, site)
                add(state, site)


@inline_kernel
def _is_optional(offers: Offers, node: int) -> bool:
    return bool(node < len(offers.weight) and offers.weight[node] > 0)


@inline_kernel
def _offer_leg(path: Path, offers: Offers, a: int, b: int) -> None:
    leaving, arriving, direct = path.out[a], path.into[b], path.out[a, b]
    detour, after = offers.detour[path.number], offers.after[path.number]
    for site in range(len(detour)):
        cost, known, place = leaving[site] + arriving[site] - direct, detour[site], after[site]
        cheaper = cost < known - TINY
        detour[site] = cost if cheaper else known
        after[site] = a if cheaper else place


@inline_kernel
def _price_all(path: Path, offers: Offers) -> None:
    detour = offers.detour[path.number]
    for site in range(len(detour)):
        detour[site] = math.inf
    for i in range(path.end[0]):
        if can_cut(path, i):
            _offer_leg(path, offers, path.stops[i], path.stops[i + 1])


@inner_kernel
def price_one(path: Path, offers: Offers, site: int) -> float:
    arriving, leaving, least = path.into[site], path.out[site], math.inf
    for i in range(path.end[0]):
        a, b = path.stops[i], path.stops[i + 1]
        cost = arriving[a] + leaving[b] - path.out[a, b]
        if cost < least - TINY and can_cut(path, i):
            least, offers.after[path.number, site] = cost, a
    return least


@inline_kernel
def _place(path: Path, offers: Offers, site: int) -> None:
    """Insert a site where it was offered, and offer the two new legs to the others."""
    detour, after = offers.detour[path.number], offers.after[path.number]
    a = after[site]
    b = path.stops[path.place[a] + 1]
    insert(path, site, path.place[a])
    # Those that wanted the lost leg almost always want one of its halves, so none is rescanned.
    for other in range(len(detour)):
        detour[other] = math.inf if after[other] == a else detour[other]
    _offer_leg(path, offers, a, site)
    _offer_leg(path, offers, site, b)


@inner_kernel
def join(path: Path, offers: Offers, state: State, site: int) -> float:
    """Add a site where it was offered, and return its gain."""
    offers.worth[site] = gain(state, site)
    add(state, site)
    _place(path, offers, site)
    return offers.worth[site]


@inner_kernel
def leave(path: Path, state: State, site: int) -> float:
    """Drop a site, and return what that loses."""
    cut(path, site)
    drop(state, site)
    return gain(state, site)


@inline_kernel
def _best_offer(place: Indices, offers: Offers, state: State, thrift: int) -> tuple[int, int]:
    """The route and the affordable site with the most gain / detour^p, or -1 for the site.

    `thrift` picks p: 1/2, 1 or 2.
    """
    best, route, choice = 0.0, 0, -1
    for number in range(len(offers.room)):
        room, detours = offers.room[number], offers.detour[number]
        for site in range(len(detours)):
            detour = detours[site]
            if detour > room or place[site] >= 0:
                continue
            worth = gain(state, site) / offers.unit
            if worth <= TINY:
                # A worthless site is still a way round a forbidden leg.
                if room >= 0:
                    continue
                worth = TINY
            cost = max(detour, 0.0) + 1e-6
            cost = math.sqrt(cost) if thrift == 0 else cost if thrift == 1 else cost * cost
            if worth * offers.weight[site] > best * cost:
                best, route, choice = worth * offers.weight[site] / cost * (1 + 1e-9), number, site
    return route, choice


@inner_kernel
def fill(
    routes: Routes, offers: Offers, state: State, excess: float, thrift: int, most: int
) -> float:
    """Add the best offers, up to `most`, while any fits with `excess` allowed. Return the gain."""
    gained = 0.0
    for number in range(len(routes.end)):
        path = path_of(routes, number)
        _price_all(path, offers)
        offers.room[number] = LIMIT + excess - energy(path)
    for _ in range(most):
        number, site = _best_offer(routes.place, offers, state, thrift)
        if site < 0:
            break
        offers.room[number] -= offers.detour[number, site]
        gained += join(path_of(routes, number), offers, state, site)
    return gained


@inline_kernel
def _poorest(path: Path, offers: Offers, excess: float, spared: int) -> int:
    """The site that frees the energy that is needed at the least loss, or -1."""
    least, choice = math.inf, -1
    for i in range(1, path.end[0]):
        site = path.stops[i]
        if _is_optional(offers, site) and site != spared:
            freed = max(min(saving(path, i), excess), TINY)
            loss = max(offers.worth[site] / offers.unit, TINY) * offers.weight[site] / freed
            if loss < least:
                least, choice = loss * (1 - 1e-9), site
    return choice


@inner_kernel
def trim(path: Path, offers: Offers, state: State, spared: int) -> float:
    """Drop sites until the path fits, if it can. Return the loss."""
    excess, lost = energy(path) - LIMIT, 0.0
    while excess > 0:
        site = _poorest(path, offers, excess, spared)
        if site < 0:
            break
        i = path.place[site]
        excess -= saving(path, i)
        mark(path, i - 1)
        mark(path, i + 1)
        lost += leave(path, state, site)
    return lost
