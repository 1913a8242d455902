"""`nox` runs lint, types and tests, and needs only Python. `nox -l` lists the other sessions."""

import re
import shutil
import zipfile
from pathlib import Path

import nox

nox.needs_version = ">=2025.2.9"
nox.options.sessions = ["lint", "types", "tests"]
nox.options.reuse_venv = "yes"

PROJECT = nox.project.load_toml("pyproject.toml")
EXTRAS = ",".join(PROJECT["project"]["optional-dependencies"])
LAST_RELEASE = "4aa428c"
# As TESTED_NUMBA in kernels/compiler/decorators.py, so that `tests` always runs the fast compiler.
TESTED_NUMBA = "numba==0.68.*"
PARALLEL = ["-n", "auto", "--dist", "worksteal"]
SITE = Path("build/site")
IMPORT_ALL = """
import importlib, pkgutil, fastswarm
for module in pkgutil.walk_packages(fastswarm.__path__, "fastswarm."):
    if module.name != "fastswarm.__main__":
        importlib.import_module(module.name)
"""

# Between them these call every dependency, and run both engines and the embedded kernels.
LOWEST_TESTS = [
    "tests/engine/test_compiler.py",
    "tests/engine/test_points.py::test_agrees_with_the_reference",
    "tests/engine/test_discs.py::test_a_small_pile_agrees_with_the_reference",
    "tests/interop/test_formats.py",
    "tests/interop/test_labelled.py",
    "tests/interop/test_trackers.py",
    "tests/interop/test_gym.py",
    "tests/hardware/test_tracker.py",
    "tests/hardware/test_rig.py",
    "tests/study/test_scenario.py",
    "tests/study/test_arenas.py",
    "tests/study/test_sweep.py",
    "tests/study/test_dask.py",
    "tests/study/test_progress.py",
    "tests/test_help.py",
    "tests/promises",
    "tests/base",
]
WHEEL_TESTS = [
    "tests/promises",
    "tests/base/test_imports.py",
    "tests/engine/test_compiled.py::test_the_portable_compiler_gives_the_same_bits",
]


def install(session: nox.Session, group: str, extras: str = "", *pins: str) -> None:
    # Bytecode is written at first import. Without it, each of the tests' processes takes seconds.
    session.env["PYTHONDONTWRITEBYTECODE"] = ""
    package = f".[{extras}]" if extras else "."
    tools = nox.project.dependency_groups(PROJECT, group)
    session.install("--no-compile", "-e", package, *tools, *pins)


def uv(session: nox.Session, *arguments: str) -> None:
    session.run("python", "-m", "uv", *arguments, "--quiet")


def prepare_uv(session: nox.Session) -> Path:
    """Install uv, which resolves and builds. Returns an empty folder to work in."""
    session.env["PYTHONDONTWRITEBYTECODE"] = ""
    session.install("uv")
    folder = Path(session.create_tmp()).resolve() / "work"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder


@nox.session
def lint(session: nox.Session) -> None:
    """Check style, and that each floor imports only from those below."""
    session.install(*nox.project.dependency_groups(PROJECT, "lint"))
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("lint-imports")


@nox.session
def types(session: nox.Session) -> None:
    """Check the source's type annotations."""
    install(session, "types", "gym")
    session.run("mypy")


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests and the docs' examples. Arguments after -- go to pytest."""
    install(session, "test", EXTRAS, TESTED_NUMBA)
    session.run("pytest", *(session.posargs or PARALLEL))


@nox.session
def docs(session: nox.Session) -> None:
    """Build the manual into build/site/. A dead link or a malformed docstring is an error."""
    install(session, "docs", "gym")
    shutil.rmtree(SITE, ignore_errors=True)  # A page that is not built again would not warn again.
    session.run("sphinx-build", "--fail-on-warning", "--quiet", "docs", str(SITE))
    session.log(f"Open {SITE / 'index.html'}")


@nox.session
def lowest(session: nox.Session) -> None:
    """Test on the lowest version of each dependency, and so through the portable compiler."""
    floors = str(prepare_uv(session) / "floors.txt")
    # Resolved apart from the tests' own tools, which have no floors.
    lowest = ["--resolution", "lowest-direct", "--only-binary", ":all:", "--all-extras"]
    uv(session, "pip", "compile", "pyproject.toml", *lowest, "-o", floors)
    uv(session, "pip", "install", "-r", floors, "-e", ".", "--group", "test")
    # A user would see such a warning at every run, unless it is a deprecation too.
    shown = ["-W", "error::UserWarning", "-W", "ignore::DeprecationWarning"]
    session.run("python", *shown, "-c", IMPORT_ALL)
    session.run("pytest", *(session.posargs or [*PARALLEL, *LOWEST_TESTS]))


@nox.session(reuse_venv=False)
def wheel(session: nox.Session) -> None:
    """Build the wheel from the source archive, and test it away from the checkout."""
    folder = prepare_uv(session)
    uv(session, "build", "--out-dir", str(folder))
    (built,) = folder.glob("*.whl")
    # Stubs, examples and the sketch are all read at run time.
    sources = (path for path in Path("fastswarm").rglob("*") if "__pycache__" not in path.parts)
    with zipfile.ZipFile(built) as archive:
        missing = {path.as_posix() for path in sources if path.is_file()} - {*archive.namelist()}
    if missing:
        session.error(f"the wheel lacks {', '.join(sorted(missing))}")
    for name in ("tests", "benchmarks"):
        shutil.copytree(name, folder / name)
    shutil.copy("pyproject.toml", folder)
    session.chdir(folder)
    session.env["PYTHONPATH"] = ""
    # The README's first command, before any extra is there.
    uv(session, "pip", "install", str(built))
    session.run("fastswarm", "run", "--example", "friction", "-o", "friction.h5")
    uv(session, "pip", "install", f"{built}[relay,gym,gsd]", "pytest", "hypothesis")
    session.run("pytest", "-m", "", *(session.posargs or WHEEL_TESTS))


@nox.session
def firmware(session: nox.Session) -> None:
    """Test the relay driver on an emulated Uno. Run .ci/firmware-tools first."""
    install(session, "firmware", "relay")
    session.run("pytest", "-m", "firmware", "tests/hardware/test_firmware.py", *session.posargs)


@nox.session
def benchmarks(session: nox.Session) -> None:
    """Run each benchmark once, to show that it still works."""
    install(session, "bench", EXTRAS)
    session.run("python", "-m", "benchmarks.once")


@nox.session
def compare(session: nox.Session) -> None:
    """Time the peers and fastswarm side by side, into bench_results/."""
    install(session, "peers")
    session.run("python", "-m", "benchmarks.compare", *session.posargs)


@nox.session
def slowdown(session: nox.Session) -> None:
    """Time the last commit against the last release with asv, and fail if it is clearly slower.

    Arguments after -- go to `asv run`, in place of the choice of all timed benchmarks.
    """
    session.install("asv", "virtualenv")
    machine = ["--machine", "reference"]  # Results are committed, so not under the host's name.
    session.run("asv", "machine", "--yes", silent=True)
    session.run("asv", "machine", *machine, silent=True)
    commits = Path(session.create_tmp()) / "commits.txt"
    commits.write_text(f"HEAD\n{LAST_RELEASE}\n")  # asv lists the benchmarks on the first.
    chosen = session.posargs or ["--bench", r"\.time_"]
    worse = _slower(session, [*machine, *chosen], commits)
    for _ in range(2):  # Noise alone flags some benchmarks, but seldom the same ones again.
        if worse:
            names = "|".join(sorted({re.escape(name.split("(")[0]) for name in worse}))
            worse &= _slower(session, [*machine, "--bench", f"^({names})\\b"], commits)
    if worse:
        session.error(f"slower or broken in three runs of three: {', '.join(sorted(worse))}")


def _slower(session: nox.Session, options: list[str], commits: Path) -> set[str]:
    """Run asv on both commits, and name the benchmarks that became slower or broke."""
    # A benchmark of a new feature fails on the release, where `asv continuous` would give up.
    run = ["asv", "run", *options, "--interleave-rounds", f"HASHFILE:{commits}"]
    session.run(*run, success_codes=[0, 2])
    compare = ["asv", "compare", *options[:2], "--factor", "1.25", LAST_RELEASE, "HEAD"]
    print(table := str(session.run(*compare, silent=True)))
    if not re.search(r"\| +~?\d+(\.\d+)? +\|[^|]*\|$", table, re.MULTILINE):
        session.error("no benchmark ran on both commits")
    return set(re.findall(r"^\| [+!] .*\| (\S[^|]*?) *\|$", table, re.MULTILINE))
