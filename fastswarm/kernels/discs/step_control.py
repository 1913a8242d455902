"""How long the contact solver's steps are, and when an epoch must be taken again.

A pile behaves as if its discs were soft in proportion to the step. Five numbers in its history
decide the step and the leak:

- STRIDE, the longest step that the overlaps of the last epochs allow;
- SLOWDOWN, which divides it. On smooth walls a deep pile packs into a crystal that barely stands,
  and a little softness lets it flow. Rough walls leave so many defects that softness hardly counts;
- BURDEN, about the heaviest load, in discs: the pile's depth, times the leverage of a wedge;
- LAST_STEP, which the remembered forces belong to;
- CURB, the most steps in the next epoch, or 0 for any number.
"""

import math

from fastswarm.kernels.common.tolerances import (
    DISC_KICK,
    KICK,
    LEAK,
    MOST_LEAK,
    MOST_SLOWDOWN,
    SHALLOW,
)
from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.discs.bodies import travel_so_far
from fastswarm.kernels.discs.state import (
    BURDEN,
    CURB,
    FASTEST,
    LAST_STEP,
    PRESSING,
    SLOWDOWN,
    STRIDE,
    Pile,
    forget,
    strength_of,
)
from fastswarm.kernels.discs.workspace import Workspace
from fastswarm.kernels.motion.region import Region

_GROWTH = 1.25  # of the stride, from one epoch to the next
_SETTLING = 0.3  # diameters of input over which the pile's depth is averaged
_ONE_SWEEP = 0.4  # longest steps: the largest kick that one sweep resolves
_MOST_WARMTH = 1e3  # the forces of a far shorter step are mostly rounding
_LONGEST_JUMP = 0.45  # diameters in a step: a longer one could take a centre through a wall
_EXCESS_SPEED = 1e-3  # share by which a pile may outrun the input


@inline
def plan_steps(
    pile: Pile, region: Region, u: tuple[float, float], left: float, warmth: float, work: Workspace
) -> None:
    """Divide the time `left` into equal steps, and write the epoch's orders."""
    settings, history, orders = pile.settings, pile.history, work.team.orders[0]
    diameter, noise = pile.diameter, strength_of(pile.noise)
    speed = math.hypot(u[0], u[1]) * history[FASTEST] / diameter
    # Noise counts as the speed that takes one longest step in the time of one largest kick.
    kick = min(DISC_KICK * settings.longest * diameter, KICK * region.finest)
    agitation = settings.longest * (noise / kick) ** 2
    distance = max(speed * history[SLOWDOWN], agitation) * left
    orders.done, orders.steps = 0, max(math.ceil(distance / history[STRIDE]), 1)
    orders.dt = left / orders.steps
    orders.step = max(max(speed, agitation) * orders.dt, 1e-30)
    orders.kick = noise * math.sqrt(orders.dt) / diameter
    orders.sweeps = 2 if orders.kick > _ONE_SWEEP * settings.longest else 1
    orders.shared_x, orders.shared_y = u[0] * orders.dt / diameter, u[1] * orders.dt / diameter
    orders.warmth = warmth * min(orders.step / history[LAST_STEP], _MOST_WARMTH)
    orders.leak = min(LEAK / max(history[BURDEN], math.sqrt(len(pile.positions))), MOST_LEAK)
    orders.grain = 1.0
    while orders.grain > 8 * orders.steps * orders.step:
        orders.grain /= 4


@inline
def _outruns_input(pile: Pile, work: Workspace) -> bool:
    """Contacts do no work, so this shows that the remembered forces no longer fit the pile."""
    n, orders = len(pile.positions), work.team.orders[0]
    moved, commanded = travel_so_far(work, n)
    diffused = orders.kick * math.sqrt(orders.done) * (math.sqrt(2) + 8 / math.sqrt(n))
    return moved > (1 + _EXCESS_SPEED) * commanded + diffused


@inline
def accept(pile: Pile, work: Workspace, deepest: float, jump: float) -> bool:
    """Whether an epoch stands. If not, the next try has shorter steps, or starts without forces."""
    settings, history = pile.settings, pile.history
    wrong = deepest > 2 * settings.deepest or jump > _LONGEST_JUMP
    if wrong and history[STRIDE] > settings.shortest:
        history[STRIDE] = max(history[STRIDE] / 4, settings.shortest)
        return False
    if jump > _LONGEST_JUMP and history[CURB] != 1:  # So stop well short of that step.
        history[CURB] = max(work.team.orders[0].done // 2, 1)
        forget(pile)
        return False
    if history[PRESSING] and (wrong or _outruns_input(pile, work)):
        forget(pile)
        return False
    return True


@inline
def adapt(pile: Pile, work: Workspace, deepest: float) -> None:
    """Learn from an epoch that stands."""
    settings, history, orders = pile.settings, pile.history, work.team.orders[0]
    travel = orders.done * orders.step
    change = min(math.sqrt(settings.deepest / (deepest + 1e-9)), _GROWTH)
    history[STRIDE] = min(max(change * history[STRIDE], settings.shortest), settings.longest)
    history[LAST_STEP], history[CURB] = orders.step, 0

    touching = support = held = smooth = 0.0
    for report in work.team.reports:
        touching, support = touching + report.touching, support + report.support
        held, smooth = held + report.held, smooth + report.smooth
    depth = min(max(held, 0.0), len(pile.positions)) / max(support, 1.0)
    slowdown = min(max(2 * depth / SHALLOW - 1, 1.0), MOST_SLOWDOWN)
    slowdown = 1 + (slowdown - 1) * smooth / max(touching, 1.0)
    share = travel / (travel + _SETTLING)
    history[SLOWDOWN] += share * (slowdown - history[SLOWDOWN])
    history[BURDEN] += share * (depth * touching / max(support, 1.0) - history[BURDEN])
