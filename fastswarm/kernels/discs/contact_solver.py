"""One epoch of colliding discs: as many steps as one list of close pairs stays valid for."""

import math

from fastswarm.kernels.common.random_streams import Noise
from fastswarm.kernels.common.tolerances import SKIN
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.simd import WIDTH
from fastswarm.kernels.discs.bodies import mark_spread, start_bodies
from fastswarm.kernels.discs.broad_phase import Window, crowding, first_within_reach, sort_discs
from fastswarm.kernels.discs.disc_contacts import arrange_pairs, remember_pairs
from fastswarm.kernels.discs.disc_forces import draw_bridges, sweep_pairs
from fastswarm.kernels.discs.free_flight import take_input
from fastswarm.kernels.discs.jobs import (
    ARRANGE,
    DRAG,
    FINISH,
    FOLLOW,
    SWEEP,
    list_group,
    sweep_part,
)
from fastswarm.kernels.discs.parallel import share
from fastswarm.kernels.discs.state import CURB, PRESSING, STRIDE, Pile
from fastswarm.kernels.discs.step_control import accept, adapt, plan_steps
from fastswarm.kernels.discs.wall_geometry import is_curved
from fastswarm.kernels.discs.workspace import Team, Workspace, first_pair
from fastswarm.kernels.motion.region import Region
from fastswarm.kernels.motion.segments import is_maze

_DRAG_STEPS = 8  # the most between looks at the boundary layers
_MAZE_STEPS = 4  # between checks of a maze's walls, and half as many under strong noise
_KICKS = 5.0  # of overlap that a noisy step meets with nothing wrong


@inline
def _divide(work: Workspace, n: int) -> None:
    """Cut the sorted discs into parts with about equal work, judged from a sample."""
    bounds, columns = work.team.bounds, work.team.orders[0].columns
    parts, whole = len(bounds) - 1, 0
    for i in range(0, n, WIDTH):
        whole += crowding(work.discs, i, columns)
    i = passed = 0
    for part in range(1, parts):
        while i + WIDTH < n and passed * parts < whole * part:
            passed, i = passed + crowding(work.discs, i, columns), i + WIDTH
        bounds[part] = i


@inline
def _arrange_between(pile: Pile, work: Workspace) -> None:
    """The contacts between parts come first in a step, and are the leading thread's."""
    bounds, columns = work.team.bounds, work.team.orders[0].columns
    group = len(bounds) - 1
    report = work.team.reports[group]
    report.listed = first_pair(work.team, group)
    for part in range(1, group):
        begin = max(first_within_reach(work.discs, bounds[part], columns), bounds[part - 1])
        window = Window(begin, bounds[part], bounds[part], bounds[group])
        list_group(pile, work, group, window, report.listed)
    arrange_pairs(pile, work, group)


@inline
def _survey(team: Team, steps: int) -> tuple[float, float]:
    """A bound on how far any disc has moved relative to another or to the walls in the `steps`
    since the mark, and the deepest overlap that the last sweep met.
    """
    orders, overlap = team.orders[0], 0.0
    left = right = -steps * orders.shared_x
    bottom = top = -steps * orders.shared_y
    for report in team.reports:
        left, right = min(left, report.left), max(right, report.right)
        bottom, top = min(bottom, report.bottom), max(top, report.top)
        overlap = max(overlap, report.overlap)
    width, height = right - left, top - bottom
    return math.sqrt(width * width + height * height), overlap - _KICKS * orders.kick


@inline
def _step(pile: Pile, region: Region, work: Workspace, noise: Noise | None) -> None:
    orders, parts = work.team.orders[0], len(work.team.bounds) - 1
    for sweep in range(orders.sweeps):
        orders.sweep = sweep
        if parts == 1:
            sweep_part(pile, work, parts - 1, is_curved(region), noise)
        else:
            if noise is not None and sweep == 0:
                draw_bridges(work, parts, noise, pile.ticks[0] + orders.done)
            sweep_pairs(work, parts, noise)
            share(SWEEP, pile, region, work)
    orders.done += 1


@routine
def _step_while_valid(pile: Pile, region: Region, work: Workspace) -> tuple[float, float]:
    """Returns the deepest overlap that a step met, and the most that one added to the motion."""
    settings, orders = pile.settings, work.team.orders[0]
    depth = region.thinnest / pile.diameter / 8
    every = int(
        max(min(depth / orders.step, (depth / max(orders.kick, 1e-30)) ** 2, _DRAG_STEPS), 1)
    )
    deepest = spread = moved = jump = 0.0
    marked = 0
    while orders.done < orders.steps:
        if region.thinnest > 0 and orders.done % every == 0:
            if orders.done == 0 and is_curved(region):
                orders.ahead = 0.0  # Or a held disc would be foreseen beyond the layer's end.
                share(DRAG, pile, region, work)
            orders.ahead = 0.5 * min(every, orders.steps - orders.done) * (orders.sweeps == 1)
            share(DRAG, pile, region, work)
        if is_maze(region) and orders.done and orders.done * orders.sweeps % _MAZE_STEPS == 0:
            share(FOLLOW, pile, region, work)
        _step(pile, region, work, pile.noise)
        before, (moved, overlap) = moved, _survey(work.team, orders.done - marked)
        growth = moved - before
        deepest, jump = max(deepest, overlap), max(jump, growth)
        if spread + moved + growth > SKIN:  # That bound is loose, so measure before giving up.
            walls = -orders.done * orders.shared_x, -orders.done * orders.shared_y
            spread = mark_spread(work.bodies, len(pile.positions), walls)
            moved, marked = 0.0, orders.done
        strained = deepest > 1.5 * settings.deepest and pile.history[STRIDE] > settings.shortest
        if strained or spread + growth > SKIN or orders.done == pile.history[CURB]:
            break
    return deepest, jump


@routine
def solve(
    pile: Pile, region: Region, u: tuple[float, float], left: float, warmth: float, work: Workspace
) -> tuple[float, bool]:
    """Advance by the time `left` or less. Returns the time still left, and whether any passed.

    `warmth` is the share of the remembered forces that still applies. Nothing is kept until the
    epoch ends, so one that went wrong can be taken again.
    """
    n, diameter = len(pile.positions), pile.diameter
    orders, parts = work.team.orders[0], len(work.team.bounds) - 1
    orders.columns = sort_discs(pile.positions, pile.excess, (1 + SKIN) * diameter, work.discs)
    take_input(pile, u, work.discs, work.motion)
    plan_steps(pile, region, u, left, warmth, work)
    start_bodies(work, n, u[0], u[1], orders.dt / diameter)
    work.team.bounds[parts] = n
    if parts > 1:
        _divide(work, n)
        _arrange_between(pile, work)
    share(ARRANGE, pile, region, work)
    deepest, jump = _step_while_valid(pile, region, work)
    if not accept(pile, work, deepest, jump):
        return left, False
    pile.history[PRESSING] = 0
    share(FINISH, pile, region, work)
    if parts > 1:
        remember_pairs(pile, work, parts)
    adapt(pile, work, deepest)
    pile.ticks[0] += orders.done * (orders.kick > 0)
    return (orders.steps - orders.done) * orders.dt, True
