"""One epoch of colliding discs: as many steps as one list of close pairs stays valid for."""

import math

from fastswarm.kernels.common.tolerances import DISC_TOUCH, SKIN
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.simd import WIDTH
from fastswarm.kernels.discs.bodies import draw_velocities, start_bodies
from fastswarm.kernels.discs.broad_phase import Window, crowding, first_within_reach, sort_discs
from fastswarm.kernels.discs.disc_contacts import (
    arrange_pairs,
    remember_pairs,
    rule_for,
    sweep_pairs,
)
from fastswarm.kernels.discs.parallel import (
    ARRANGE,
    DRAG,
    FINISH,
    STEP,
    list_group,
    share,
    step_part,
)
from fastswarm.kernels.discs.state import LAST_STEP, PRESSING, STRIDE, Drive, Pile, forget
from fastswarm.kernels.discs.workspace import Team, Workspace
from fastswarm.kernels.motion.noise import noisy_touch
from fastswarm.kernels.motion.region import Region

_DRAG_STEPS = 8  # the most between looks at the boundary layers
_GROWTH = 1.25  # of the stride, from one epoch to the next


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
    report.listed = group * work.pairs.room
    for part in range(1, group):
        begin = max(first_within_reach(work.discs, bounds[part], columns), bounds[part - 1])
        window = Window(begin, bounds[part], bounds[part], bounds[group])
        list_group(pile, work, group, window, report.listed)
    arrange_pairs(pile, work, group)


@inline
def _survey(team: Team) -> tuple[float, float]:
    """A bound on how far any disc has moved relative to another or to the walls, and the deepest
    overlap that the last step met.
    """
    orders, overlap = team.orders[0], 0.0
    left = right = -orders.done * orders.shared_x
    bottom = top = -orders.done * orders.shared_y
    for report in team.reports:
        left, right = min(left, report.left), max(right, report.right)
        bottom, top = min(bottom, report.bottom), max(top, report.top)
        overlap = max(overlap, report.overlap)
    width, height = right - left, top - bottom
    return math.sqrt(width * width + height * height), overlap


@routine
def _step_while_valid(pile: Pile, region: Region, work: Workspace, steps: int) -> float:
    """Returns the deepest overlap that a step met."""
    team, settings, orders = work.team, pile.settings, work.team.orders[0]
    parts, rule = len(team.bounds) - 1, rule_for(orders.step, orders.stride)
    every = int(min(max(region.thinnest / settings.diameter / (8 * orders.step), 1), _DRAG_STEPS))
    deepest = spread = 0.0
    while orders.done < steps:
        if region.thinnest > 0 and orders.done % every == 0:
            orders.ahead = 0.5 * min(every, steps - orders.done)
            share(DRAG, pile, region, work)
        if parts == 1:
            step_part(work, 0, rule)
        else:
            sweep_pairs(work.pairs, parts, team.reports[parts], work.bodies.trail, rule)
            share(STEP, pile, region, work)
        orders.done += 1
        before, (spread, overlap) = spread, _survey(team)
        deepest = max(deepest, overlap)
        strained = deepest > 1.5 * settings.deepest and orders.stride > settings.shortest
        if strained or 2 * spread - before > SKIN:
            break
    return deepest


@routine
def solve(
    pile: Pile, region: Region, drive: Drive, left: float, warmth: float, work: Workspace
) -> float:
    """Advance by the time `left` or less, and return the time still left.

    `warmth` is the share of the remembered forces that still applies.
    """
    settings, history, n = pile.settings, pile.history, len(pile.positions)
    diameter, orders, parts = settings.diameter, work.team.orders[0], len(work.team.bounds) - 1
    orders.columns = sort_discs(pile.positions, (1 + SKIN) * diameter, work.discs)
    distance = max(draw_velocities(pile, drive, work) * left / diameter, 1e-30)
    steps = math.ceil(distance / history[STRIDE])
    orders.done, orders.stride = 0, history[STRIDE]
    orders.step, orders.dt = distance / steps, left / steps
    orders.warmth = warmth * min(orders.step / history[LAST_STEP], 2.0)
    scale = orders.dt / diameter
    orders.shared_x, orders.shared_y = drive.ux * scale, drive.uy * scale
    orders.ring = region.ring / diameter
    lifted = noisy_touch(region, drive.ux, drive.uy, drive.kick * left) / diameter
    orders.touch = min(max(lifted, DISC_TOUCH), settings.tolerance)

    start_bodies(work, n, drive, scale)
    work.team.bounds[parts] = n
    if parts > 1:
        _divide(work, n)
        _arrange_between(pile, work)
    share(ARRANGE, pile, region, work)
    deepest = _step_while_valid(pile, region, work, steps)
    # Nothing is kept yet, so an epoch that went wrong can be taken again with shorter steps.
    if deepest > 2 * settings.deepest and orders.stride > settings.shortest:
        history[STRIDE] = max(orders.stride / 4, settings.shortest)
        return left
    # A row wedged between walls builds up forces that no step is short enough to release.
    if deepest > 2 * settings.deepest and history[PRESSING]:
        forget(pile)
        return left
    history[PRESSING] = 0
    share(FINISH, pile, region, work)
    if parts > 1:
        remember_pairs(pile, work, parts)

    change = min(math.sqrt(settings.deepest / (deepest + 1e-9)), _GROWTH)
    history[STRIDE] = min(max(change * history[STRIDE], settings.shortest), settings.longest)
    history[LAST_STEP] = orders.step
    return (steps - orders.done) * orders.dt
