"""The decorators, the cache and the wait, on kernels too small to take long."""

import gc
import io
import os
import shutil
import signal
import sys
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba import types
from numba.extending import intrinsic

import fastswarm as fs
from fastswarm.kernels.compiler import cache, decorators, portable, waiting
from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import by_type, inline, kernel, routine
from fastswarm.kernels.compiler.load_store import load, on_stack
from fastswarm.kernels.compiler.simd import WIDTH, total
from tests.engine.test_compiled import python


@pytest.mark.parametrize(
    ("version", "wanted", "chosen"),
    [
        ("0.68.1", "", "fast"),
        ("0.62.0", "", "portable"),
        ("0.680.0", "", "portable"),
        ("1.0.0rc1", "", "portable"),
        ("0.68.1", "portable", "portable"),
        ("1.0.0", "fast", "fast"),
    ],
)
def test_only_a_tested_numba_gets_the_fast_compiler_unasked(version, wanted, chosen):
    assert decorators.choose_compiler(version, wanted) == chosen


def test_an_unknown_compiler_is_refused():
    with pytest.raises(fs.InputError, match="FASTSWARM_COMPILER must be 'fast' or 'portable'"):
        decorators.choose_compiler("0.68.1", "quick")


@pytest.fixture(params=["chosen", "portable"])
def _each_compiler(request, monkeypatch):
    if request.param == "portable":
        monkeypatch.setattr(decorators, "_compiler", portable)


class Scaled(NamedTuple):
    values: np.ndarray
    factor: object


@pytest.mark.usefixtures("_each_compiler")
def test_steps_of_every_kind_compose():
    @inline
    def multiply(x, factor):
        return x * factor

    @by_type
    def scale(x, factor):
        return (lambda x, factor: x) if factor == types.none else multiply

    @routine
    def fill(block, given):
        def nth(k):
            return given.values[k]

        for k in range(WIDTH):
            block[k] = scale(nth(k), given.factor)

    @kernel
    def mean(given, count):
        block = on_stack(WIDTH, given.values)
        fill(block, by_reference(given))
        return multiply(total(load(block, 0)), 1) / count

    values = np.arange(float(WIDTH))
    assert mean(Scaled(values, None), WIDTH) == values.mean()
    assert mean(Scaled(values, 3.0), WIDTH) == 3 * values.mean()
    assert mean(Scaled(values, 3.0), 0) == np.inf
    assert numba.njit(lambda x: scale(x, 4) + multiply(x, 2))(1.5) == 9
    with pytest.raises(TypeError, match="only be called from compiled code"):
        multiply(1, 2)


def interrupt_in_the_callback(frame, event, _):
    """A profiler that presses Ctrl-C while LLVM hands over machine code."""
    if event == "call" and frame.f_code.co_name == "_raw_object_cache_notify":
        sys.setprofile(None)
        signal.raise_signal(signal.SIGINT)


@pytest.fixture
def _ctrl_c_raises():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    sys.setprofile(None)
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("_each_compiler", "_ctrl_c_raises")
@pytest.mark.parametrize("stage", ["typing", "emitting"])
def test_ctrl_c_while_compiling_is_raised_and_the_next_call_works(stage):
    pending, lowered = {stage}, []

    @intrinsic
    def same(_, x):
        def lower(context, builder, sig, args):
            lowered.append(x)
            if "emitting" in pending:
                pending.clear()
                sys.setprofile(interrupt_in_the_callback)
            return args[0]

        if "typing" in pending:
            pending.clear()
            signal.raise_signal(signal.SIGINT)
        return x(x), lower

    double = kernel(lambda x: 2 * same(x))
    with pytest.raises(KeyboardInterrupt):
        double(4)
    assert bool(lowered) == (stage == "emitting")  # An early one does not wait for the end.
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert gc.isenabled()
    assert double(4) == 8


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Cell(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize(
    ("kind", "patience", "lines"),
    [(Terminal, 1e-9, 1), (Cell, 1e-9, 1), (io.StringIO, 1e-9, 0), (Terminal, 1e9, 0)],
)
def test_a_long_wait_is_explained_once_and_only_to_a_person(monkeypatch, kind, patience, lines):
    monkeypatch.setattr(sys, "stderr", stream := kind())
    monkeypatch.setattr(waiting, "_PATIENCE", patience)
    monkeypatch.setattr(waiting, "_notice", waiting._Notice())
    negate = kernel(lambda x: -x)
    assert (negate(1), negate(1.5)) == (-1, -1.5)
    assert stream.getvalue().splitlines() == [waiting.NOTICE] * lines


@pytest.mark.parametrize(
    "name", ["BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT", "A_NEW_SETTING"]
)
def test_a_setting_marks_the_cache_even_once_it_is_undone(monkeypatch, name):
    monkeypatch.setattr(cache, "_settings_seen", set())
    before = cache._settings()
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, name, 7, raising=False)
        assert cache._settings() != before
    assert cache._settings() != before


class Probe:
    """A copy of the package with one more kernel, whose callee is in a subfolder."""

    HEADER = "from fastswarm.kernels.compiler.decorators import inline, kernel\n"

    def __init__(self, folder):
        self.folder, self.kernels = folder, folder / "fastswarm" / "kernels"
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(fs.__file__).parent, folder / "fastswarm", ignore=ignore)
        caller = "from .motion.callee import law\n@kernel\ndef probe(x): return law(x)\n"
        (self.kernels / "caller.py").write_text(self.HEADER + caller)
        self.multiply_by(2)

    def multiply_by(self, factor):
        callee = f"@inline\ndef law(x): return max({factor} * x, 0)\n"
        (self.kernels / "motion" / "callee.py").write_text(self.HEADER + callee)

    def entries(self):
        return list(self.folder.rglob("*.nbc"))

    def call(self, **variables):
        """The kernel's answer for 10, and whether it had to be compiled."""
        code = "from fastswarm.kernels.caller import probe as p\n"
        code += "print(p(10), len(p.stats.cache_misses))"
        variables |= {"PYTHONDONTWRITEBYTECODE": 1, "NUMBA_CACHE_DIR": ""}
        return tuple(map(int, python(code, self.folder, **variables).split()))


def test_neither_stale_nor_damaged_code_is_run(tmp_path):
    probe = Probe(tmp_path)
    assert probe.call() == (20, True)
    assert probe.call(NUMBA_NUM_THREADS=1) == (20, False)
    callee = probe.kernels / "motion" / "callee.py"
    before = callee.stat()
    probe.multiply_by(3)
    os.utime(callee, ns=(before.st_atime_ns, before.st_mtime_ns))  # as some installers leave it
    assert probe.call() == (30, True)
    (entry,) = probe.entries()
    entry.write_bytes(entry.read_bytes()[:-100])
    assert probe.call(NUMBA_DISABLE_JIT=1) == (30, True)  # A host's setting, which kernels ignore.


def test_unoptimised_code_is_not_left_for_later_runs(tmp_path):
    probe = Probe(tmp_path)
    assert probe.call(NUMBA_OPT=0) == (20, True)
    assert probe.call() == (20, True)
    assert len(probe.entries()) == 2


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    probe = Probe(tmp_path)
    # A file in a folder's place stops the superuser too, which permissions would not.
    blocked = probe.kernels / "__pycache__"
    blocked.touch()
    assert probe.call(HOME=blocked, XDG_CACHE_HOME=blocked) == (20, True)
    assert probe.entries() == []
