"""Routes are replayed by the plain rules below, which share nothing with the planner."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastswarm as fs
from fastswarm.planning import Route, plan_gather
from fastswarm.planning.gather import _planner

FOUR = [(1, 0), (0, 1), (-1, 0), (0, -1)]
EIGHT = [*FOUR, (1, 1), (-1, 1), (-1, -1), (1, -1)]


def free_cells(free):
    return {(x, y) for y, row in enumerate(free[::-1]) for x, is_free in enumerate(row) if is_free}


def moved(cells, particles, dx, dy):
    return frozenset(
        (x + dx, y + dy) if (x + dx, y + dy) in cells else (x, y) for x, y in particles
    )


def around(cells, goal, within, steps):
    found = {goal}
    for _ in range(within):
        found = found.union(*(moved(cells, found, *step) for step in steps))
    return found


def judge(free, goal, within, steps):
    if goal is None:
        return lambda particles: len(particles) == 1
    return around(free_cells(free), goal, within, steps).issuperset


def replay(route, free, goal=None, within=0, starts=None, steps=EIGHT):
    """The route must gather the particles with its last move, and no sooner."""
    cells, gathered = free_cells(free), judge(free, goal, within, steps)
    particles = cells if starts is None else set(map(tuple, starts))
    for step in map(tuple, route.moves.tolist()):
        assert step in steps
        assert not gathered(particles)
        particles = moved(cells, particles, *step)
    assert gathered(particles)
    return len(route.moves)


def fewest_moves(free, goal, within, steps):
    cells, gathered = free_cells(free), judge(free, goal, within, steps)
    level, count = {frozenset(cells)}, 0
    seen = set(level)
    while not any(map(gathered, level)):
        level = {moved(cells, state, *step) for state in level for step in steps} - seen
        seen |= level
        count += 1
    return count


def blob(seed, size, count):
    """A random connected maze, grown cell by cell, and one of its cells."""
    random, cells = np.random.default_rng(seed), [(size // 2, size // 2)]
    while len(cells) < count:
        (x, y), (dx, dy) = cells[random.integers(len(cells))], FOUR[random.integers(4)]
        x, y = x + dx, y + dy
        crowded = sum((x + a, y + b) in cells for a, b in FOUR) > 1 and random.random() < 0.9
        if 0 <= x < size and 0 <= y < size and (x, y) not in cells and not crowded:
            cells.append((x, y))
    free = np.zeros((size, size), bool)
    for x, y in cells:
        free[size - 1 - y, x] = True
    return free, cells[random.integers(count)]


@pytest.mark.parametrize("steps", [FOUR, EIGHT], ids=["four", "eight"])
@pytest.mark.parametrize("within", [None, 0, 1])
@pytest.mark.parametrize("seed", range(4))
def test_small_mazes_get_the_shortest_route(seed, within, steps):
    free, goal = blob(seed, 5, 13)
    goal, within = (None, 0) if within is None else (goal, within)
    route = plan_gather(free, goal, within, directions=len(steps), effort=0.5)
    assert replay(route, free, goal, within, steps=steps) == fewest_moves(free, goal, within, steps)


@given(
    st.integers(0, 999), st.integers(1, 40), st.integers(1, 5), st.integers(-1, 3), st.booleans()
)
def test_every_route_gathers(seed, count, scale, within, diagonal):
    free, (x, y) = blob(seed, 9, count)
    free, steps = np.kron(free, np.ones((scale, scale), bool)), EIGHT if diagonal else FOUR
    goal, within = (None, 0) if within < 0 else ((x * scale, y * scale), within)
    starts = np.random.default_rng(seed).choice(sorted(free_cells(free)), 1 + seed % 30).tolist()
    route = plan_gather(free, goal, within, starts, directions=len(steps), effort=0.01, seed=seed)
    replay(route, free, goal, within, starts, steps)


@pytest.mark.parametrize("merge", [False, True])
def test_chasing_finishes_where_the_beam_gets_nowhere(merge, monkeypatch):
    monkeypatch.setattr(_planner.Search, "explore", lambda *_: np.empty(0, np.uint8))
    free, goal = blob(1, 12, 70)
    goal = None if merge else goal
    replay(plan_gather(free, goal, effort=0), free, goal)


def test_effort_shortens_the_route_and_results_repeat():
    free, (x, y) = blob(2, 10, 50)
    free, goal = np.kron(free, np.ones((4, 4), bool)), (4 * x, 4 * y)
    routes = [plan_gather(free, goal, 3, effort=effort) for effort in (0, 0.01, 0.05, 0.05)]
    first, second, third, _ = (replay(route, free, goal, 3) for route in routes)
    assert first >= second >= third
    assert third < 0.95 * first
    assert routes[2] == routes[3] != routes[0]


def test_a_diagonal_looks_only_at_its_target():
    assert plan_gather([[0, 1], [1, 0]], (1, 1)).moves.tolist() == [[1, 1]]


def test_a_pocket_without_particles_is_no_obstacle():
    free, starts = [[1, 0, 1, 1, 1]], [(2, 0), (4, 0)]
    assert replay(plan_gather(free, starts=starts, effort=0.1), free, starts=starts) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"goal": (1, 0)}, r"goal \(1, 0\) is inside a wall; the nearest free cell is \(0, 0\)"),
        ({"goal": (0, 2)}, "outside the grid, where x runs from 0 to 2 and y from 0 to 1"),
        ({"goal": (-1, 0)}, "outside the grid"),
        ({"goal": (0.5, 0)}, "whole cells"),
        ({"starts": None}, r"2 of the 4 starts cannot reach the goal \(0, 0\).*\(2, 0\)"),
        ({"starts": None, "goal": None}, r"cannot reach the one at \(0, 0\)"),
        ({"starts": [(1, 1)]}, r"start \(1, 1\) is inside a wall"),
        ({"starts": np.empty((0, 2))}, "at least one"),
        ({"goal": None, "within": 2}, "within needs a goal"),
        ({"within": -1}, "at least 0"),
        ({"directions": 6}, "8 or 4"),
        ({"effort": np.nan}, "finite"),
        ({"free": [[1, 0.5]]}, "not 0.5"),
        ({"free": [[0]]}, "no free cell"),
        ({"free": [1, 1]}, "shape"),
        ({"free": [[1], [1, 1]]}, "differ in length"),
        ({"free": np.broadcast_to(True, (1001, 1000))}, "1,000,000 free"),
    ],
)
def test_bad_requests_are_named(change, message):
    request = {"free": [[1, 0, 1], [1, 0, 1]], "goal": (0, 0), "starts": [(0, 1)]}
    with pytest.raises(fs.InputError, match=message):
        plan_gather(**request | change)


VERSION_1 = {
    "format": "fastswarm-route",
    "format_version": 1,
    "directions": 4,
    "goal": [1, 1],
    "within": 0,
    "moves": [[0, 1], [1, 0]],
    "starts": [[0, 0], [0, 1], [1, 1]],
    "free": ["11", "10"],
}


def test_the_stored_format(tmp_path):
    route, path = plan_gather([[1, 1], [1, 0]], (1, 1), directions=4), tmp_path / "route.json"
    route.save(path)
    assert json.loads(path.read_text()) == VERSION_1
    for copy in (Route.load(path), pickle.loads(pickle.dumps(route))):
        assert copy == route
        assert not copy.moves.flags.writeable
    empty = plan_gather([[1]])
    empty.save(path)
    assert Route.load(path) == empty


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "Upgrade"),
        ({"format": "fastswarm-plan"}, "not a route"),
        ({"moves": [[1, 1]]}, "one of 4 directions"),
        ({"free": ["11", "1"]}, "differ in length"),
        ({"free": ["1x1"]}, "string of 0 and 1"),
        ({"goal": [1, 0]}, "inside a wall"),
    ],
)
def test_a_damaged_route_is_refused(change, message, tmp_path):
    (path := tmp_path / "route.json").write_text(json.dumps(VERSION_1 | change))
    with pytest.raises(fs.InputError, match=message):
        Route.load(path)
