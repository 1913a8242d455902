"""Placing n robots: checks, and the choice of a layout."""

import math
from functools import partial
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, integer, non_negative, positive
from fastswarm._base.errors import InputError
from fastswarm.arena import Box
from fastswarm.planning._plan import Plan
from fastswarm.planning._replay import proven_formation
from fastswarm.planning._requests import (
    NO_SLIP,
    plain_walls,
    require_box,
    require_inside,
    require_method,
    rounded_up,
)
from fastswarm.planning.formation._conveyor import build, home
from fastswarm.planning.formation._pumping import Pumping, can_feed, staging_rows, staging_rule
from fastswarm.planning.formation._scene import (
    Request,
    Scene,
    inner_size,
    require_one_wall,
    require_span,
    scene_of,
)
from fastswarm.planning.formation._staging import (
    Arrangement,
    Columns,
    Rules,
    fitted_rows,
    given_rows,
    goal_columns,
    least_width,
    tightest,
)
from fastswarm.walls import Coulomb, Wall, Walls

MAX_ROBOTS = 100_000

# The box's eight symmetries, as matrices that take a row vector to a layout's orientation.
_TURNS = [
    axes * signs
    for signs in ([1, 1], [-1, 1], [1, -1], [-1, -1])
    for axes in (np.eye(2), np.eye(2)[::-1])
]


class _Choice(NamedTuple):
    layout: Arrangement | Pumping
    turn: Array  # (2, 2)

    @property
    def size(self) -> Array:
        """(2,): the room that the centres need, in the user's orientation."""
        return np.abs(self.turn) @ self.layout.size


def plan_formation(
    goals: ArrayLike,
    radius: float = 0.5,
    *,
    wall: Walls = NO_SLIP,
    method: str = "conveyor",
    arena: Box | None = None,
    starts: ArrayLike | None = None,
    clearance: float | None = None,
    cell: float | None = None,
) -> Plan:
    """Plan the moves that take n robots from a staging zone to a formation. None pushes another.

    Args:
        goals: (n, 2) positions that do not overlap.
        radius: of each robot; 0 for points.
        wall: `NoSlip`, or `Coulomb(mu)` with mu above 1. Coulomb walls may differ; the least
            friction then counts.
        method: "conveyor" lifts whole columns; "drift" places one robot at a time.
        arena: a `Box`, in which goals and starts are positions. Without it, the planner makes one
            and shifts them into it; `plan.goals` has the result, in the order given.
        starts: (n, 2), in rows or columns at least a diameter apart, or further for Coulomb walls.
            Robots are interchangeable, so `plan.starts` has them in the order of their goals.
        clearance: the least room left for a stroke along a wall. By default a diameter, or 1/50 of
            the formation's size if that is more.
        cell: use only axis-aligned moves of whole cells of this size. It needs no-slip walls.

    Returns:
        A plan that has been replayed in the engine.

    Raises:
        InputError: if an argument is unusable, the friction is too low, or the arena is too small.
            The message then gives a size that works.
    """
    require_method(method, ("conveyor", "drift"))
    radius = non_negative("radius", radius)
    ends = finite_array("goals", goals, ("n", 2))
    integer("the number of goals", len(ends), 1, MAX_ROBOTS)
    begins = None if starts is None else finite_array("starts", starts, (len(ends), 2))
    box = None if arena is None else require_box(arena)
    cell = None if cell is None else positive("cell", cell)
    clearance = None if clearance is None else positive("clearance", clearance)
    wall = plain_walls(wall, box or Box(1, 1))
    mu = math.inf if len(ends) == 1 else _friction(wall, cell)  # One robot needs no wall.
    request = Request(ends, begins, radius, method, clearance, cell, mu)
    scene = scene_of(request, box)
    unit, rules, targets, sources = scene
    if box is None:
        choice = _choose(targets, sources, rules)
        size = choice.size
    else:
        size = inner_size(box, radius, unit, rules)
        choice = _choose_within(size, targets, sources, rules) or _refuse(request, box, scene)
    require_span(size.max(), unit)
    if box is not None:
        for name, points, cells in (("goals", ends, targets), ("starts", begins, sources)):
            if points is not None and cells is not None:
                require_inside(name, points, box, radius)
                if cell:
                    require_one_wall(name, cells, size)

    given = (None, None) if box is None else (sources, targets)
    moves, first, last = _carry_out(choice, size, *given)
    if box is None:
        box = Box(*(size * unit + 2 * radius))
        ends = ends - ends.min(axis=0) + (last * unit + radius)
    ordered = np.empty_like(ends)
    ordered[choice.layout.columns.order] = (
        first * unit + radius
        if arena is None or begins is None
        else begins[choice.layout.rows.order]
    )
    plan = Plan(moves * unit, box, ordered, ends, radius, wall=wall, method=method)
    return proven_formation(plan, choice.layout.columns.order)


def _friction(wall: Wall | tuple[Wall, ...], cell: float | None) -> float:
    if wall == NO_SLIP:
        return math.inf
    laws = wall if isinstance(wall, tuple) else (wall,)
    if len(mus := [law.mu for law in laws if isinstance(law, Coulomb)]) < len(laws):
        raise InputError(f"formations need walls that are all NoSlip or all Coulomb, not {wall}")
    if min(mus) <= 1:
        raise InputError(
            f"formations need mu above 1 on every wall, not {min(mus):g}: with no more than that, "
            "walls cannot spread robots out, since |dx| + |dy| between two of them never grows"
        )
    if cell is not None:
        raise InputError(
            "cell needs NoSlip walls: Coulomb friction does nothing to an axis-aligned move"
        )
    return min(mus)


def _carry_out(
    choice: _Choice, size: Array, sources: Array | None, targets: Array | None
) -> tuple[Array, Array, Array]:
    """The moves, the starts in the order of feeding, and the goals' lower-left corner."""
    layout, turn = choice
    rules, turned = layout.rules, size @ np.abs(turn)

    def corner(points: Array) -> Array:
        return ((points - size / 2) @ turn + turned / 2).min(axis=0)

    def back(points: Array) -> Array:
        return (points - turned / 2) @ turn.T + size / 2

    ready = home(layout) if isinstance(layout, Arrangement) else np.full(2, rules.margin)
    start = np.minimum(ready, turned - rules.margin) if sources is None else corner(sources)
    shape = layout.goals - layout.goals.min(axis=0)
    above_staging = np.array([rules.clearance, layout.goals[:, 1].min() + rules.margin])
    end = above_staging if targets is None else corner(targets)
    make = partial(build, layout) if isinstance(layout, Arrangement) else layout.moves
    moves = make(turned, start, end) @ turn.T + 0.0
    return moves, back(layout.rows.points + start), back(shape + end).min(axis=0)


def _layouts(targets: Array, sources: Array | None, rules: Rules) -> list[tuple[Columns, Array]]:
    """The goals' columns in each orientation in which the starts, if given, form rows."""
    turns = [t for t in _TURNS if sources is None or _can_stage(sources @ t, rules)]
    if rules.mu < math.inf and sources is None:
        turns = turns[:2]  # Mirror images differ little, and take long to lay out.
    if rules.mu < math.inf and not turns:
        raise InputError(
            f"with mu = {rules.mu:g} {staging_rule(rules.mu)}. Leave the starts out to have a "
            "staging zone laid out"
        )
    if not turns:
        raise InputError(
            "the starts must form rows, or columns, that are at least a diameter apart, so that "
            "one can slide past the next. Leave them out to have a staging zone laid out"
        )
    return [(goal_columns(targets @ turn, rules), turn) for turn in turns]


def _can_stage(sources: Array, rules: Rules) -> bool:
    rows = given_rows(sources)
    return rows is not None and (rules.mu == math.inf or can_feed(rows, rules.mu))


def _lay_out(
    columns: Columns, turn: Array, sources: Array | None, width: float, rules: Rules
) -> _Choice:
    rows = None if sources is None else given_rows(sources @ turn)
    if rules.mu < math.inf:
        rows = rows or staging_rows(len(columns.order), rules.mu)
        return _Choice(Pumping(rows, columns, rules), turn)
    return _Choice(Arrangement(rows or fitted_rows(columns, width, rules), columns, rules), turn)


def _smallest(targets: Array, sources: Array | None, rules: Rules) -> _Choice:
    """The layout of least area, in any orientation and with a staging zone of any width."""
    options = _layouts(targets, sources, rules)
    width = 0.0  # Given starts fix their own.
    if sources is None and rules.mu == math.inf:
        which, width = tightest([columns for columns, _ in options], rules)
        options = [options[which]]
    choices = (_lay_out(columns, turn, sources, width, rules) for columns, turn in options)
    return min(choices, key=lambda choice: np.float32((choice.size + 1).prod()))


def _choose(targets: Array, sources: Array | None, rules: Rules) -> _Choice:
    """A layout for an arena that is made to fit it."""
    if rules.singly:
        return _smallest(targets, sources, rules)
    options = _layouts(targets, sources, rules)
    # Longer rows shorten the plan ever less, and enlarge the arena ever more.
    extra = math.ceil(2 * len(targets) ** 0.5)
    choices = [_lay_out(c, t, sources, least_width(c, rules) + extra, rules) for c, t in options]
    return min(choices, key=lambda choice: _rank(choice, choice.layout.size))


def _choose_within(
    size: Array, targets: Array, sources: Array | None, rules: Rules
) -> _Choice | None:
    """The shortest layout that fits in `size`, if any does."""
    choices = [
        _lay_out(columns, turn, sources, (size @ np.abs(turn))[0], rules)
        for columns, turn in _layouts(targets, sources, rules)
    ]
    if len(targets) == 1 and size.min() >= 2 * rules.margin:
        return choices[0]
    fitting = [choice for choice in choices if (choice.size <= size * (1 + 1e-12)).all()]
    return min(fitting, key=lambda c: _rank(c, size @ np.abs(c.turn)), default=None)


def _rank(choice: _Choice, size: Array) -> np.float32:
    # Rounded, so that a symmetric formation is built in the first orientation, whatever its units.
    return np.float32(choice.layout.rough_length(size))


def _needed(scene: Scene, radius: float) -> Array:
    """(2,): the sides of an arena that would do, with the goals and starts where they are."""
    size = _smallest(scene.targets, scene.sources, scene.rules).size
    for points in (scene.targets, scene.sources):
        if points is not None:  # With cells, they must not come to touch a second wall.
            size = np.maximum(size, points.max(axis=0) + scene.rules.square)
    return size * scene.unit + 2 * radius


def _refuse(request: Request, box: Box, scene: Scene) -> NoReturn:
    sides = _needed(scene, request.radius)
    # Points keep further apart in a larger arena, which then needs a little more again.
    for _ in range(0 if request.radius or request.cell else 50):
        sides = sides * 1.02
        more = _needed(scene_of(request, Box(*sides)), 0.0)
        if (more * 1.01 <= sides).all():
            break
        sides = np.maximum(sides, more)
    width, height = (f"{side:.15g}" if request.cell else rounded_up(side) for side in sides)
    raise InputError(
        f"the arena, {box.width:g} x {box.height:g}, is too small: with its staging zone, this "
        f"formation needs {width} x {height}. Leave the arena out to have one laid out"
    )
