"""The machine code of the engines."""

import os
import platform
import re
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

x86_only = pytest.mark.skipif(
    platform.machine().lower() not in ("x86_64", "amd64"), reason="reads x86 assembly"
)
BASELINE = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}  # SSE2 only


def python(code, folder, **variables):
    env = os.environ | {name: str(value) for name, value in variables.items()}
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    return done.stdout


ASSEMBLY = """
import numpy as np
import fastswarm as fs
from fastswarm.kernels.points.engine import run_points
from fastswarm.kernels.common.sums import moments_of_swarms

for dtype in {dtypes}:
    fs.Swarm([(1, 1)], fs.Box(2, 2), fs.Coulomb(0.6), dtype=dtype).step((1, 1))
fs.moments(np.ones((3, 2)))
print(*run_points.inspect_asm().values(), *moments_of_swarms.inspect_asm().values(), sep="@@@")
"""


def count(instruction, assembly):
    return len(re.findall(rf"^\s*{instruction}\b", assembly, re.MULTILINE))


@x86_only
def test_inner_loops_are_vector_code(tmp_path):
    """Cached code cannot be inspected, so this compiles afresh."""
    code = ASSEMBLY.format(dtypes=["f8", "f4"])
    double, single, sums = python(code, tmp_path, NUMBA_CACHE_DIR=tmp_path).split("@@@")
    # Only the wall law and the clamp take minima, so these count the move itself.
    assert count("v?minpd", double) >= 4
    assert count("v?minps", single) >= 2
    assert count("v?minpd", single) == 0
    assert count(r"(vfmadd\d+|v?mul)pd", sums) >= 3


@x86_only
def test_code_for_an_old_processor_has_no_avx(tmp_path):
    assembly = python(ASSEMBLY.format(dtypes=[]), tmp_path, NUMBA_CACHE_DIR=tmp_path, **BASELINE)
    assert count("mulpd", assembly) >= 3
    assert not re.search(r"%[yz]mm|^\s*vfm", assembly, re.MULTILINE)


TOUR = """
import numpy as np
import fastswarm as fs
from benchmarks import scenes

drift, pile = scenes.drift(100, 50), scenes.pile(36)
points = fs.Swarm(drift.positions, fs.Box(1, 1), fs.Coulomb(0.6), noise=0.01)
seen = points.run(drift.inputs, every=50)
discs = fs.Swarm(pile.positions, fs.Box(pile.side, pile.side), fs.Coulomb(0.6), radius=0.5)
discs.step(pile.moves[0])
np.savez(
    "tour.npz",
    points=points.positions,
    cov=[seen.moments.cov[-1], fs.moments(points.positions).cov],
    pile=scenes.scaled_moments(discs.positions, pile.side),
    overlap=scenes.overlaps(discs.positions)[1],
)
"""


def tour(folder, **variables):
    python(TOUR, folder, **variables)
    return dict(np.load(folder / "tour.npz"))


@x86_only
def test_a_processor_without_avx2_gets_the_same_answers(tmp_path):
    old, new = tour(tmp_path, **BASELINE), tour(tmp_path)
    assert_allclose(old["points"], new["points"], rtol=0, atol=1e-5)
    assert_allclose(old["cov"], new["cov"], rtol=0, atol=1e-6)
    # A pile amplifies rounding. Each moment is held to a share of its own scale.
    _, _, xx, yy, _ = new["pile"]
    scales = np.sqrt([xx, yy, xx * xx, yy * yy, xx * yy])
    assert_allclose(old["pile"] / scales, new["pile"] / scales, rtol=0, atol=0.02)
    assert old["overlap"] <= 0.03


@pytest.mark.portable
def test_the_portable_compiler_gives_the_same_bits(tmp_path):
    chosen, portable = tour(tmp_path), tour(tmp_path, FASTSWARM_COMPILER="portable")
    for name, values in chosen.items():
        assert_array_equal(portable[name], values)


COMPILED = """
import sys
from numba.core.dispatcher import Dispatcher
modules = [module for name, module in sys.modules.items() if name.startswith("fastswarm.")]
kernels = {k for module in modules for k in vars(module).values() if isinstance(k, Dispatcher)}
print(*sorted(k.__name__ for k in kernels for _ in k.stats.cache_misses))
"""


def test_a_second_run_compiles_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(TOUR, {})
    assert python(TOUR + COMPILED, tmp_path).split() == []


def test_a_first_run_compiles_only_what_it_needs(tmp_path):
    code = """
import numpy as np
import fastswarm as fs
swarm = fs.Swarm([(1, 1)], fs.Box(2, 2))
swarm.step((1, 0), 1)
swarm.run(np.broadcast_to(np.float32(1), (3, 2)), np.arange(6)[::2])
fs.Swarm(np.ones((2, 9000, 2), int), fs.Box(3, 2), fs.Coulomb(1)).run(np.ones((99, 2, 2)))
"""
    assert python(code + COMPILED, tmp_path, NUMBA_CACHE_DIR=tmp_path).split() == ["run_points"]
