"""Covariance controllers by name."""

from fastswarm._base.checks import non_negative, positive, suggestion
from fastswarm._base.errors import InputError
from fastswarm.arena import Box, wall_by_wall
from fastswarm.control._controller import Controller
from fastswarm.control.covariance._goal import read_goals, read_tolerance
from fastswarm.control.covariance._goal_times import GoalCov
from fastswarm.control.covariance._model import Model
from fastswarm.control.covariance._predictive import PredictiveControl
from fastswarm.control.covariance._staged import StagedControl
from fastswarm.walls import NoSlip, Walls

METHODS = ("predictive", "staged")


def make_controller(
    method: str,
    arena: Box,
    goal_cov: GoalCov,
    *,
    wall: Walls = NoSlip(),  # noqa: B008
    radius: float = 0.0,
    speed: float = 1.0,
    noise: float = 0.0,
    collisions: bool = True,
    tolerance: float = 0.05,
) -> Controller:
    """Make a controller that gives a swarm a covariance, with its mean at the centre of a box.

    Args:
        method: "predictive" regulates all three second moments. "staged" is the paper's five steps,
            which leave the variance in x unregulated. `METHODS` lists both.
        arena: the box.
        goal_cov: (2, 2), or a list of `(start_time, cov)` with times counted from the first
            observation.
        wall, radius, noise, collisions: describe the swarm as in `Swarm`, as well as it is known.
        speed: the largest input.
        tolerance: the relative error allowed in each moment.

    Returns:
        A new controller, which serves one run.

    Raises:
        InputError: for an unknown method, another arena, or a goal that `check_goal` refuses.
    """
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}. {suggestion(method, METHODS)}")
    goals = read_goals(goal_cov, arena, radius)
    model = Model(
        arena,
        wall_by_wall(wall, arena),
        float(radius),
        bool(collisions),
        non_negative("noise", noise),
        positive("speed", speed),
    )
    if method == "staged":
        return StagedControl(arena, goals, model.hard_radius, speed, read_tolerance(tolerance))
    return PredictiveControl(model, goals, read_tolerance(tolerance))
