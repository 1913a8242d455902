"""The jobs of the contact solver that are done part by part, and how threads share them.

The parts of a pile touch no disc in common, so any thread may take any part, and the leading thread
takes whatever no helper has claimed. The result is the same with helpers or without.
"""

from fastswarm.kernels.common.tolerances import SKIN
from fastswarm.kernels.compiler.atomics import exchange, peek, publish
from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import Array
from fastswarm.kernels.compiler.simd import WIDTH
from fastswarm.kernels.discs.bodies import carry_on, find_ends, update_drag
from fastswarm.kernels.discs.broad_phase import Window, list_pairs, settle_at, unsort
from fastswarm.kernels.discs.disc_contacts import (
    Rule,
    arrange_pairs,
    remember_pairs,
    rule_for,
    sweep_pairs,
)
from fastswarm.kernels.discs.state import Discs, Pile, forget_disc, pile_of
from fastswarm.kernels.discs.wall_contacts import arrange_walls, remember_walls, sweep_walls
from fastswarm.kernels.discs.workspace import COLOURS, LINE, Workspace
from fastswarm.kernels.motion.region import Region

ARRANGE, DRAG, STEP, FINISH = range(4)
_TURN, DISMISSED = 0, 1  # entries of `Team.counters`; each part has a claim and a receipt after


@inline
def list_group(pile: Pile, work: Workspace, group: int, window: Window, count: int) -> None:
    """List a window's close pairs as the group's, from the place `count` on."""
    limit = (group + 1) * work.pairs.room - COLOURS * WIDTH
    reach, columns = (1 + SKIN) * pile.settings.diameter, work.team.orders[0].columns
    work.team.reports[group].listed = list_pairs(work.discs, window, columns, reach, count, limit)


@routine
def step_part(work: Workspace, part: int, rule: Rule) -> None:
    """Correct each contact once. The walls must have the last word."""
    bounds, report = work.team.bounds, work.team.reports[part]
    sweep_pairs(work.pairs, part, report, work.bodies.trail, rule)
    sweep_walls(work.walls, part, report.walls, work.bodies, work.team.orders[0])
    carry_on(work.bodies, bounds[part], bounds[part + 1], report)


@routine
def _work_on(pile: Pile, region: Region, work: Workspace, part: int) -> None:
    orders, diameter = work.team.orders[0], pile.settings.diameter
    begin, end = work.team.bounds[part], work.team.bounds[part + 1]
    if orders.job == STEP:
        step_part(work, part, rule_for(orders.step, orders.stride))
    elif orders.job == DRAG:
        update_drag(region, work, begin, end, diameter)
    elif orders.job == ARRANGE:
        list_group(pile, work, part, Window(begin, end, begin, end), part * work.pairs.room)
        arrange_pairs(pile, work, part)
        arrange_walls(pile, region, work, part)
    else:
        find_ends(work, begin, end, diameter)
        for i in range(begin, end):
            forget_disc(pile, work.discs.ids[i])
        remember_pairs(pile, work, part)
        remember_walls(pile, region, work, part)
        settle_at(region, work.motion.end_x, work.motion.end_y, work.discs, begin, end)
        unsort(work.discs, pile.positions, begin, end)


@inline
def _claim(counters: Array, part: int, turn: int) -> bool:
    claim = LINE * (1 + 2 * part)
    return peek(counters, claim) == turn - 1 and exchange(counters, claim, turn - 1, turn)


@inline
def _receipt(part: int) -> int:
    return LINE * (2 + 2 * part)


@routine
def share(job: int, pile: Pile, region: Region, work: Workspace) -> None:
    """Have the job done on every part."""
    counters, parts = work.team.counters, len(work.team.bounds) - 1
    work.team.orders[0].job, turn = job, counters[_TURN] + 1
    publish(counters, _TURN, turn)
    for part in range(parts):
        if _claim(counters, part, turn):
            _work_on(pile, region, work, part)
            publish(counters, _receipt(part), turn)
    for part in range(parts):
        while peek(counters, _receipt(part)) != turn:
            pass


@inline
def assist(discs: Discs, region: Region, work: Workspace) -> None:
    """Take one part of every job until dismissed. It spins, as a step lasts microseconds."""
    counters = work.team.counters
    while not peek(counters, DISMISSED):
        turn = peek(counters, _TURN)
        if _claim(counters, work.member, turn):
            pile = by_reference(pile_of(discs, work.team.orders[0].replica))
            _work_on(pile, region, work, work.member)
            publish(counters, _receipt(work.member), turn)
