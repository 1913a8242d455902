"""Control laws that run both from Python and inside compiled loops.

The five steps are those of Shahrokhi, Mahadev and Becker, "Algorithms for Shaping a Particle
Swarm with a Shared Control Input Using Boundary Interaction".
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastswarm.kernels.common.compass import COMPASS, OFF
from fastswarm.kernels.common.sums import finish, sum_points
from fastswarm.kernels.compiler.decorators import inline, kernel

FlatMoments = tuple[float, float, float, float, float]  # mean x, mean y, var x, var y, cov xy

SQUEEZE_X, CENTER, SQUEEZE_Y, SLIDE, RETURN, DONE = range(6)
SQUEEZE_SHARE = 0.1  # the paper's c1: step 1 ends below this share of the goal's var x
NEAR = 0.005  # a mean within this share of the box's shorter side has arrived
# Step 3 takes var y at least this far down, or a swarm that was flat enough already would slide
# without touching the wall. The paper's text leaves that case out.
CONTACT = 0.97
# A step that has pushed this many times across the box will get no further.
GIVE_UP = 1.25

# A light stays on until the wanted direction is this far from it, so that travel between two
# compass points takes two legs and not a switch at every look.
_KEEP = math.cos(math.radians(40))


class FiveSteps(NamedTuple):
    times: NDArray[np.float64]  # (k,): when each goal takes over
    goals: NDArray[np.float64]  # (k, 3): var x, var y, cov xy
    width: float
    height: float
    speed: float


class Progress(NamedTuple):
    goal: int
    stage: int
    began: float  # when the stage did
    flat: float  # the var y at which step 3 ends


START = Progress(-1, SQUEEZE_X, 0.0, 0.0)


@kernel
def summarise(points: NDArray[np.float64]) -> FlatMoments:
    """The moments of (n, 2) points."""
    return finish(sum_points(points))


@inline
def _patience(task: FiveSteps, stage: int) -> float:
    return GIVE_UP * (task.height if stage == SQUEEZE_Y else task.width)


@inline
def _stage_is_over(
    task: FiveSteps, at: Progress, seen: FlatMoments, time: float, step: float
) -> bool:
    x, y, xx, yy, xy = seen
    goal = task.goals[at.goal]
    if at.stage == CENTER or at.stage == RETURN:
        near = max(NEAR * min(task.width, task.height), 0.6 * step)
        return math.hypot(x - task.width / 2, y - task.height / 2) <= near
    if task.speed * (time - at.began) > _patience(task, at.stage):
        return True
    if at.stage == SQUEEZE_X:
        return xx < SQUEEZE_SHARE * goal[0]
    if at.stage == SQUEEZE_Y:
        return yy <= at.flat
    return xy >= goal[2] if goal[2] > 0 else xy <= goal[2]


@kernel
def five_steps(
    task: FiveSteps, at: Progress, seen: FlatMoments, time: float, interval: float
) -> tuple[Progress, float, float]:
    """The new progress and the input, given the moments `seen`, `interval` after the last ones."""
    goal = max(at.goal, 0)
    while goal + 1 < len(task.times) and task.times[goal + 1] <= time:
        goal += 1
    if goal != at.goal:
        at = Progress(goal, SQUEEZE_X, time, 0.0)
    step = task.speed * interval
    while at.stage != DONE and _stage_is_over(task, at, seen, time, step):
        at = Progress(goal, at.stage + 1, time, min(task.goals[goal, 1], CONTACT * seen[3]))
    if at.stage == SQUEEZE_X:
        return at, -task.speed, 0.0
    if at.stage == SQUEEZE_Y:
        return at, 0.0, -task.speed
    if at.stage == SLIDE:
        return at, task.speed if task.goals[goal, 2] > 0 else -task.speed, 0.0
    if at.stage == DONE:
        return at, 0.0, 0.0
    dx, dy = task.width / 2 - seen[0], task.height / 2 - seen[1]
    gain = task.speed / max(math.hypot(dx, dy), step)
    return at, gain * dx, gain * dy


@inline
def time_unchanged(task: FiveSteps, at: Progress, seen: FlatMoments, time: float) -> float:
    """A time for which `five_steps` will keep to its input.

    Velocities along an axis that differ by at most v change a standard deviation at a rate of at
    most v / 2. Half of each such time is returned, which leaves room for unequal speeds.
    """
    x, y, xx, yy, xy = seen
    goal = task.goals[at.goal]
    distance = _patience(task, at.stage) - task.speed * (time - at.began)
    if at.stage == SQUEEZE_X:
        distance = min(distance, math.sqrt(xx) - math.sqrt(SQUEEZE_SHARE * goal[0]))
    elif at.stage == SQUEEZE_Y:
        distance = min(distance, math.sqrt(yy) - math.sqrt(at.flat))
    elif at.stage == SLIDE:
        distance = min(distance, abs(goal[2] - xy) / math.sqrt(max(yy, goal[1])))
    elif at.stage == DONE:
        distance = math.inf
    else:
        near = NEAR * min(task.width, task.height)
        distance = (math.hypot(x - task.width / 2, y - task.height / 2) - near) / 2
    next_goal = task.times[at.goal + 1] if at.goal + 1 < len(task.times) else math.inf
    return min(distance / task.speed, next_goal - time)


@kernel
def may_switch(time: float, changed: float, hold: float) -> bool:
    """Times that are multiples of a period must not miss the hold by a rounding error."""
    return time - changed >= hold * (1 - 1e-9)


@kernel
def choose_light(ux: float, uy: float, speed: float, lit: int) -> int:
    """The index in `COMPASS` that stands for the input, given the one that is `lit` now."""
    size = math.hypot(ux, uy)
    if size <= speed / 2:
        return OFF
    if ux * COMPASS[lit][0] + uy * COMPASS[lit][1] >= _KEEP * size:
        return lit
    return round(math.atan2(uy, ux) * 4 / math.pi) % 8
