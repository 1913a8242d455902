"""The jobs of the contact solver that are done part by part.

The parts of a pile have no disc in common, so they can be done in any order, or at once.
"""

from typing import Any

from fastswarm.kernels.common.random_streams import Noise
from fastswarm.kernels.common.tolerances import SKIN
from fastswarm.kernels.compiler.decorators import by_type, inline, routine
from fastswarm.kernels.compiler.simd import WIDTH
from fastswarm.kernels.discs.bodies import (
    carry_on,
    draw_kicks,
    find_ends,
    sweep_again,
    update_drag,
)
from fastswarm.kernels.discs.broad_phase import Window, list_pairs, unsort
from fastswarm.kernels.discs.disc_contacts import arrange_pairs, remember_pairs
from fastswarm.kernels.discs.disc_forces import draw_bridges, sweep_pairs
from fastswarm.kernels.discs.maze_contacts import arrange_in_maze, follow_maze
from fastswarm.kernels.discs.state import Pile, forget_disc
from fastswarm.kernels.discs.wall_contacts import arrange_walls, remember_walls
from fastswarm.kernels.discs.wall_forces import draw_wall_bridges, sweep_walls
from fastswarm.kernels.discs.wall_geometry import is_curved, settle_at
from fastswarm.kernels.discs.workspace import COLOURS, Workspace, first_pair
from fastswarm.kernels.motion.region import Region
from fastswarm.kernels.motion.segments import MazeRegion

ARRANGE, DRAG, FOLLOW, SWEEP, FINISH = range(5)
# A disc between two walls that close on it can sink into one. Walls are meant to be hard, so that
# shortens the step sooner than an overlap does.
_WALL_OVERLAP = 4.0


@inline
def list_group(pile: Pile, work: Workspace, group: int, window: Window, count: int) -> None:
    """List a window's close pairs as the group's, from the place `count` on."""
    limit = first_pair(work.team, group + 1) - COLOURS * WIDTH
    reach, columns = (1 + SKIN) * pile.diameter, work.team.orders[0].columns
    work.team.reports[group].listed = list_pairs(work.discs, window, columns, reach, count, limit)


@routine
def sweep_part(pile: Pile, work: Workspace, part: int, curved: bool, noise: Noise | None) -> None:
    """Correct each contact once. The walls must have the last word."""
    orders, report = work.team.orders[0], work.team.reports[part]
    begin, end = work.team.bounds[part], work.team.bounds[part + 1]
    tick = pile.ticks[0] + orders.done
    if noise is not None and orders.sweep == 0:
        draw_bridges(work, part, noise, tick)
        draw_wall_bridges(work, part, noise, tick)
    sweep_pairs(work, part, noise)
    sunk = sweep_walls(work, part, curved, noise) - orders.kick
    report.overlap = max(report.overlap, _WALL_OVERLAP * sunk)
    if orders.sweep < orders.sweeps - 1:
        sweep_again(work.bodies, begin, end)
        return
    carry_on(work.bodies, begin, end, report)
    if noise is not None and orders.done + 1 < orders.steps:
        draw_kicks(work, begin, end, noise, tick + 1)


@by_type
def _arrange_walls(pile: Any, region: Any, work: Any, part: Any) -> Any:
    arrange = arrange_in_maze if region.instance_class is MazeRegion else arrange_walls
    return lambda pile, region, work, part: arrange(pile, region, work, part)


@by_type
def _follow(pile: Any, region: Any, work: Any, part: Any, still: Any) -> Any:
    if region.instance_class is MazeRegion:
        return lambda pile, region, work, part, still: follow_maze(pile, region, work, part, still)
    return lambda pile, region, work, part, still: None


@routine
def work_on(pile: Pile, region: Region, work: Workspace, part: int, noise: Noise | None) -> None:
    """Do the job in the orders."""
    orders, diameter = work.team.orders[0], pile.diameter
    begin, end = work.team.bounds[part], work.team.bounds[part + 1]
    if orders.job == SWEEP:
        sweep_part(pile, work, part, is_curved(region), noise)
    elif orders.job == DRAG:
        update_drag(region, work, begin, end, diameter)
    elif orders.job == FOLLOW:
        _follow(pile, region, work, part, orders.step)
    elif orders.job == ARRANGE:
        list_group(pile, work, part, Window(begin, end, begin, end), first_pair(work.team, part))
        arrange_pairs(pile, work, part)
        sweep_again(work.bodies, begin, end)
        _arrange_walls(pile, region, work, part)
        if noise is not None:
            draw_kicks(work, begin, end, noise, pile.ticks[0])
    else:
        _follow(pile, region, work, part, 1e-3 * orders.step)
        find_ends(work, begin, end, diameter)
        memory = pile.memory
        for disc in work.discs.ids[begin:end]:
            forget_disc(memory, disc)
        remember_pairs(pile, work, part)
        remember_walls(pile, region, work, part)
        settle_at(region, work.motion.end_x, work.motion.end_y, work.discs, begin, end)
        unsort(work.discs, pile.positions, begin, end)
