"""fastswarm as a guest in someone else's program."""

import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastswarm as fs
from fastswarm import embed
from fastswarm.control import EightDirections, MeanControl, VarianceControl, make_controller

PACKAGE = Path(fs.__file__).parent
BOX, WALL = fs.Box(12, 9), fs.Coulomb(0.6)
INPUTS = np.random.default_rng(0).normal(size=(60, 2))


def python(code, *args, **options):
    command = [sys.executable, "-c", code, *map(str, args)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stderr
    return done


IMPORT = """
import decimal, gc, locale, logging, multiprocessing, os, random, signal, sys, threading, warnings
import numpy as np

def state():
    numba = sys.modules.get("numba")
    return {
        "environment": dict(os.environ),
        "folder": (os.getcwd(), os.listdir()),
        "imports": (list(sys.path), list(sys.meta_path), list(sys.path_hooks)),
        "hooks": (sys.excepthook, sys.displayhook, threading.excepthook, sys.stdout, sys.stderr),
        "limits": (sys.getrecursionlimit(), sys.getswitchinterval(), gc.get_threshold()),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "threads": threading.enumerate(),
        "start method": multiprocessing.get_start_method(allow_none=True),
        "warnings": (list(warnings.filters), warnings.showwarning),
        "logging": (list(logging.root.handlers), logging.root.level),
        "locale": locale.setlocale(locale.LC_ALL),
        "random": (random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]),
        "numpy": (np.geterr(), np.get_printoptions()),
        "denormals": sys.float_info.min / len("ab"),
        "numba": numba and {k: v for k, v in vars(numba.config).items() if k.isupper()},
        "numba listeners": numba and {
            kind: list(listeners)
            for kind, listeners in numba.core.event._registered.items()
            if listeners
        },
    }

def unchanged_by(code, may_load=False):
    before = state()
    exec(code)
    changed = [name for name, value in state().items() if value != before[name]]
    assert not changed, (code, changed)
    assert may_load or not {"matplotlib", "h5py"} & set(sys.modules), code

unchanged_by("import fastswarm")
assert "numba" not in sys.modules
import numba, scipy.optimize  # SciPy adds filters for its own warnings.
for name in "swarm embed layouts settled planning control interop hardware study plots".split():
    unchanged_by(f"import fastswarm.{name}")
unchanged_by("from fastswarm import Swarm, Plan, plan_pair, plan_formation, steer, read_positions")
import h5py, pydantic, scipy.spatial, scipy.stats  # What these change is not ours to answer for.
# The packages are lazy, so the code that a name would load must be reached too.
for name in "swarm embed planning control interop hardware study".split():
    unchanged_by(f"from fastswarm.{name} import *", may_load=True)
unchanged_by("from fastswarm import moments; moments([[0, 0], [1, 1.0]])", may_load=True)
"""


def test_importing_changes_nothing_and_loads_neither_matplotlib_nor_h5py(tmp_path):
    done = python(IMPORT, cwd=tmp_path)
    assert done.stdout + done.stderr == ""


def test_the_package_is_marked_as_typed():
    assert (PACKAGE / "py.typed").is_file()


def swarms():
    """Each large enough to run on threads of its own."""
    points = fs.layouts.uniform(20_000, BOX, seed=1)
    discs = np.stack([fs.layouts.grid(40, BOX, radius=0.4, jitter=0.5, seed=s) for s in (0, 1)])
    return [
        fs.Swarm(points, BOX, WALL, noise=0.1, threads=2),
        fs.Swarm(discs, BOX, WALL, radius=0.4, threads=2),
    ]


def finish(swarm):
    swarm = swarm.copy()
    swarm.run(INPUTS)
    return swarm.positions


def test_threads_may_share_a_swarm_and_a_boundary():
    boundary, shared, together = embed.make_boundary(BOX, WALL), swarms(), threading.Barrier(4)

    def work(wait):
        wait()
        own = shared[0].positions.copy()
        for u in INPUTS:
            embed.advance(boundary, own, u)
        return [own, *map(finish, shared)]

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(work, [together.wait] * 4))
    alone = work(lambda: None)
    for result in results:
        for got, expected in zip(result, alone, strict=True):
            assert_array_equal(got, expected)


# In a process of its own, which a hang or an abort cannot take the other tests down with.
CHILDREN = """
import multiprocessing, sys
from tests.interop.test_library import assert_array_equal, finish, swarms

expected = [finish(swarm) for swarm in swarms()]  # So the parent has used threads.
with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
    for got, wanted in zip(pool.map_async(finish, swarms()).get(600), expected, strict=True):
        assert_array_equal(got, wanted)
assert_array_equal(finish(swarms()[1]), expected[1])
"""


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_child_processes_get_the_same_bits(method):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"no {method} on this system")
    python(CHILDREN, method, cwd=Path(__file__).parents[2])


READ_ONLY = """
import sys
import fastswarm as fs

assert fs.__file__.startswith(sys.argv[1]), fs.__file__
swarm = fs.Swarm([[1, 1], [2, 3]], fs.Box(9, 9), fs.Coulomb(0.5))
swarm.step((2, -2))
assert fs.moments(swarm.positions).mean.tolist() == [3.25, 0.5]
"""


def without_cache_settings(**settings):
    return {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | settings


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is elsewhere")
@pytest.mark.parametrize("home_is_writable", [False, True])
def test_a_read_only_install_runs(tmp_path, home_is_writable):
    # Permissions do not stop root, but nobody can make a folder where a file has the name.
    site, home = tmp_path / "site", tmp_path / "home"
    shutil.copytree(PACKAGE, site / "fastswarm", ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(site.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    home.mkdir() if home_is_writable else home.touch()
    before = set(tmp_path.rglob("*"))
    settings = {"PYTHONPATH": str(site), "HOME": str(home), "XDG_CACHE_HOME": str(home / ".cache")}
    done = python(READ_ONLY, site, cwd=tmp_path, env=without_cache_settings(**settings))
    assert done.stderr == ""
    written = set(tmp_path.rglob("*")) - before
    assert all(home in path.parents for path in written)
    assert any(path.suffix == ".nbc" for path in written) == home_is_writable


FAST_CALLER = """
import numba, numpy as np, pytest
from fastswarm import InputError
from fastswarm import embed

caller = numba.njit(fastmath=True)(lambda positions: embed.moments(positions))
for moments in (caller, embed.moments):
    with pytest.raises(InputError, match="NaN"):
        moments(np.full((40, 2), np.nan))
"""


def test_a_callers_fastmath_does_not_reach_our_kernels(tmp_path):
    python(FAST_CALLER, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})


def twin(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("radius", [0, 0.4])
@pytest.mark.parametrize(
    "arena", [BOX, fs.Circle(5), fs.Polygon([[0, 0], [14, 0], [5, 12]])], ids=lambda a: str(a)[:3]
)
def test_a_pickled_swarm_continues_bit_for_bit(arena, radius):
    start = fs.layouts.scattered(30, arena, radius=0.4, seed=0)
    swarm = fs.Swarm(start, arena, WALL, radius, noise=0.01, speed_spread=0.1)
    swarm.step((1, -4))  # into a pile, whose contacts are state too
    other = twin(swarm)
    for each in (swarm, other):
        each.run(INPUTS[:3])
    assert_array_equal(other.positions, swarm.positions)
    assert (other.time, other.arena, other.overlap) == (swarm.time, swarm.arena, swarm.overlap)


def test_a_pickled_plan_is_the_same_and_still_read_only():
    plan = fs.plan_formation([[0, 0], [2, 0], [1, 2]], radius=0.5)
    assert twin(plan) == plan
    assert not twin(plan).moves.flags.writeable


GOAL = [[3, 1], [1, 2]]
CONTROLLERS = {
    "predictive": lambda: make_controller("predictive", BOX, GOAL, wall=WALL),
    "staged": lambda: make_controller("staged", BOX, [(0, GOAL), (30, np.eye(2))]),
    "mean": lambda: MeanControl([1, 1], speed=0.1),
    "variance": lambda: VarianceControl(BOX, [1, 1]),
    "eight": lambda: EightDirections(make_controller("predictive", BOX, GOAL, wall=WALL), 0.5),
}


@pytest.mark.parametrize("make", CONTROLLERS.values(), ids=CONTROLLERS)
def test_a_controller_pickled_on_its_way_gives_the_same_inputs(make):
    swarm, controller = fs.Swarm(fs.layouts.uniform(40, BOX, seed=2), BOX, WALL), make()
    others, inputs = [], []
    for step in range(60):
        if step % 20 == 0:
            others.append(twin(controller))
        inputs.append(controller(swarm.positions, swarm.time))
        for other in others:
            assert_array_equal(other(swarm.positions, swarm.time), inputs[-1])
        swarm.step(inputs[-1], 0.25)
    assert np.any(inputs[41:])
