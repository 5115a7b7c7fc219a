"""What can be proved of a layout: the fewest stations for its users, and the most weight for its fleet."""

import math

import numpy as np

from planner.arrays import Bools
from planner.placement.beams import join
from planner.placement.bounds.network_bound import with_hops
from planner.placement.bounds.weight_bound import weight_bound
from planner.placement.instance import Instance
from planner.placement.layout import Layout
from planner.placement.problem import OWN_SPREAD, SPREAD
from planner.placement.search.seeds import Seed, solve
from planner.placement.search.stages import Found
from planner.plan import GridProof
from planner.vehicle.relief import rota_bounds


def least_stations(instance: Instance, layout: Layout, seed: Seed | None) -> int:
    """A given station may stand where no other could, so the proof leaves out those who are within its range."""
    served, gateways = layout.served & ~_near_given(instance), instance.limits.gateways
    if not served.any():
        return int(layout.served.any())
    members = np.flatnonzero(served)
    if instance.is_cell[served].any():
        bound = _bound_with_cells(instance, served)
    elif seed and seed.bound is not None and (served >= seed.everyone.covered(len(served))).all():
        bound = seed.bound
    else:
        bound = solve(instance, instance.problem.part(members), members, bound_only=True).bound
    users, antennas = instance.problem.users[served], instance.fixed.points[:gateways]
    return with_hops(bound, users, antennas, instance.lenient, instance.settings)


def most_weight(found: Found, layout: Layout) -> float | None:
    """None unless a limited fleet leaves someone out. Areas count whole, as they need not be served by cells."""
    instance = found.instance
    if instance.aircraft == math.inf or layout.served.all() or instance.options.method == "given":
        return None
    stations = int(min(instance.aircraft, len(layout.owners) + instance.fixed.flying))
    while (
        instance.is_paired
        and stations
        and rota_bounds(stations, instance.settings).aircraft_lower_bound > instance.aircraft
    ):
        stations -= 1
    is_free = instance.is_cell | _near_given(instance)
    bound, members = instance.weight[is_free].sum(), np.flatnonzero(~is_free)
    if len(members):
        pool = (found.pool or join()).renumbered(np.where(is_free, -1, np.cumsum(~is_free) - 1))
        pool, part = pool.pick(np.flatnonzero(np.diff(pool.starts))), instance.problem.part(members)
        weight, shares, added = (
            instance.weight[members],
            instance.shares[members],
            max(stations - instance.fixed.flying, 0),
        )
        bound += weight_bound(part, instance.lenient, pool, weight, shares, added, instance.deadline)
    is_whole = (instance.weight % 1 == 0).all()
    return float(math.floor(bound + 1e-6) if is_whole else math.ceil(bound * 1e6) / 1e6)


def grid_proof(instance: Instance, layout: Layout, seed: Seed | None, anywhere: int) -> GridProof | None:
    """The proof speaks of the users that the grid covers, so it lapses if any of them was lost."""
    if not (instance.is_plain and seed and seed.grid_bound) or not layout.served[seed.everyone.users].all():
        return None
    step_m, bound = seed.grid_bound[0], max(seed.grid_bound[1], anywhere)
    return GridProof(step_m, bound, optimal=layout.flying <= bound)


def _near_given(instance: Instance) -> Bools:
    users, is_near = instance.problem.users[:, :3], np.zeros(len(instance.merit), np.bool_)
    for point in instance.fixed.points[instance.limits.gateways :]:
        is_near |= np.linalg.norm(users - point, axis=1) <= instance.lenient.reach
    return is_near


def _bound_with_cells(instance: Instance, served: Bools) -> int:
    """Whatever serves the cells also serves their middles, and the proof needs only a sample of those."""
    problem, is_cell, lenient = instance.problem, instance.is_cell, instance.lenient
    cells = np.flatnonzero(served & is_cell)
    squares = problem.users[cells, :2] // (lenient.reach * lenient.beam_sin / 2)
    members = np.union1d(cells[np.unique(squares, axis=0, return_index=True)[1]], np.flatnonzero(served & ~is_cell))
    part = problem.part(members)
    points = part.users.copy()
    points[is_cell[members], SPREAD:OWN_SPREAD] = 0
    proven = solve(instance, part._replace(users=points), members, bound_only=True)
    return max(proven.bound, math.ceil(instance.shares[served].sum(axis=0).max() - 1e-6))
