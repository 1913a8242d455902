"""Check and time fastswarm and its peers on piles of discs, the drift and the moments."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import psutil

PILES = ("pile", "frictionless", "hopper", "brownian", "brownian-hard")
SCENES = (*PILES, "drift", "moments")
PILE_PEERS = ("LAMMPS", "Box2D 2.3", "Box2D 3", "pymunk")
PEERS = (*PILE_PEERS, "NumPy", "JAX")
SIZES = (144, 1_000, 10_000)
ROOT = Path(__file__).parents[2]


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.compare", description=__doc__)
    add = parser.add_argument
    add("--scenes", nargs="+", choices=SCENES, default=SCENES)
    add("--sizes", nargs="+", type=int, metavar="N", help="of the pile (default: 144 1000 10000)")
    add("--peers", nargs="*", choices=PEERS, default=PEERS, help="default: all")
    add("--limit", type=float, default=150, help="seconds allowed for one pile (default: 150)")
    add("--quick", action="store_true", help="a smoke run: small, and without the moments check")
    add("--cached", action="store_true", help="use compiled kernels, and report no compilation")
    add("--update", action="store_true", help="keep the output's other cases")
    add("--search", action="store_true", help="look for the peers' settings, and time nothing")
    add("--budget", type=float, default=120, help="CPU seconds of search for a peer and a size")
    add(
        "--output",
        type=Path,
        help="a folder (default: bench_results for the full run and --update, else build/compare)",
    )
    args = parser.parse_args()
    if args.quick and args.search:
        parser.error("--quick would store settings found on the wrong scenes; drop it or --search")
    if args.quick and args.update:
        parser.error("--quick would mix unchecked times with checked ones; drop it or --update")
    args.sizes = sorted(set(args.sizes or (SIZES[:1] if args.quick else SIZES)))
    if args.sizes[0] < 2 or not (args.limit > 0 and args.budget > 0):
        parser.error("--sizes must be at least 2, and --limit and --budget positive")
    if args.output and args.output.is_file():
        parser.error(f"--output must be a folder, and {args.output} is a file")
    # A partial run must not replace the published one.
    chosen = {*args.scenes, *args.peers, *args.sizes}
    full = not args.quick and chosen == {*SCENES, *PEERS, *SIZES}
    args.output = args.output or ROOT / (
        "bench_results" if full or args.update else "build/compare"
    )
    return args


def _keep_to_one_core() -> None:
    """Must precede the libraries' import. XLA sizes its pools by the cores it may use."""
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {psutil.Process().cpu_num()})


def _search(args: argparse.Namespace) -> None:
    from benchmarks.compare import drift, pile, search, settings
    from benchmarks.scenes import CASES

    for case in (CASES[name] for name in PILES if name in args.scenes):
        for n in pile.sizes_of(case, args.sizes):
            for peer in (peer for peer in pile.engines_of(case) if peer in args.peers):
                search.Search(case, peer, n, args.budget, args.limit).run()
    if "drift" in args.scenes:
        drift.search(settings.FOLDER / "drift.json", args.peers, 100_000, 500)


def _measure(args: argparse.Namespace) -> None:
    from benchmarks.compare import drift, moments, pile, report, settings
    from benchmarks.scenes import CASES

    names, tried = [report.OURS, *args.peers], settings.FOLDER
    drift_size, cloud_size = (
        ((4_000, 50), (20, 5_000)) if args.quick else ((100_000, 500), (2_000, 5_000))
    )
    measurements = {
        name: pile.measure(CASES[name], names, args.sizes, args.limit, not args.quick)
        for name in PILES
    } | {
        "drift": drift.measure(tried / "drift.json", names, *drift_size),
        "moments": moments.measure(names, *cloud_size),
    }
    args.output.mkdir(parents=True, exist_ok=True)
    earlier, rows = report.earlier_rows(args.output) if args.update else [], []
    for scene in (scene for scene in SCENES if scene in args.scenes):
        for row in measurements[scene]:
            if row.engine == report.OURS:  # it comes first in each case
                ours = row.seconds
                row.compile_seconds = None if args.cached else row.compile_seconds
            print(f"| {scene} {report.table_line(row, ours)}", flush=True)
            rows.append(row)
        report.write(args.output, report.merged(earlier, rows))
    print(f"Wrote compare.json, compare.md and compare.png to {args.output}")
    if faults := [
        f"{row.engine}, {row.scene}, {row.case}: {row.fault}" for row in rows if row.fault
    ]:
        sys.exit("\n".join(["These times do not count:", *faults]))


def main() -> None:
    args = _parse()
    _keep_to_one_core()
    try:
        if args.search:
            return _search(args)
        # An empty cache, so that compilation is paid and reported.
        with tempfile.TemporaryDirectory() as cache:
            if not args.cached:
                os.environ["NUMBA_CACHE_DIR"] = cache
            _measure(args)
    except ModuleNotFoundError as error:
        sys.exit(f"{error}. `nox -s compare` installs the peers; --peers chooses among them.")


if __name__ == "__main__":
    main()
