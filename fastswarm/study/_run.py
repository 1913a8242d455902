"""Running a study to its end, from wherever an earlier run stopped."""

import logging
import os
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from fastswarm._base.checks import integer
from fastswarm._base.errors import FastswarmError, InputError
from fastswarm._base.files import writable
from fastswarm._base.progress import Update, duration, progress_bar
from fastswarm._base.resources import available_cores
from fastswarm._base.version import __version__
from fastswarm.study import _workers
from fastswarm.study._backlog import Backlog
from fastswarm.study._dask import cluster
from fastswarm.study._estimate import batch_limit, require_disk, require_starts, workers_that_fit
from fastswarm.study._job import Shard
from fastswarm.study._results import Results, load_results
from fastswarm.study._scenario import Scenario, Source, blaming, read_scenario
from fastswarm.study._simulate import Finished, simulate
from fastswarm.study._store import DamagedShardError, Store
from fastswarm.study._workers import Workers
from fastswarm.study._write import write_result

log = logging.getLogger("fastswarm.study")

_MAX_WORKERS = 100_000
_ATTEMPTS = 3
_FORCE = "choose another output, or use --force (force=True) to replace it"
KEPT = "Finished replicas are kept, and the same command resumes."


def run_study(
    scenario: Source,
    output: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    force: bool = False,
    progress: bool = True,
) -> Results:
    """Run a scenario, given as a TOML file or a dictionary of the same keys, into an HDF5 file.

    An interrupted study resumes, and a finished one is only opened. The work runs on `workers`
    threads (default: all cores), on the Dask cluster at the address `scheduler`, or on `executor`;
    the result is the same. `force` replaces a finished result, or another scenario's work.
    """
    return run(read_scenario(scenario), output, workers, scheduler, executor, force, progress)


def run(
    scenario: Scenario,
    output: str | os.PathLike[str],
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    force: bool = False,
    progress: bool = True,
) -> Results:
    if workers is not None:
        workers = integer("workers", workers, 1, _MAX_WORKERS)
    if scheduler is not None and executor is not None:
        raise InputError("give a scheduler or an executor, not both")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    store = Store(writable(output, scenario.paths), scenario.identity)
    with store.locked():
        if not force and _is_finished(scenario, store.output):
            log.info("%s already holds this study; --force computes it again.", output)
        else:
            _check_room(scenario, store, force)
            pool, threads = _choose_workers(scenario, workers, scheduler, executor)
            with pool as running:
                for path in store.foreign():
                    path.unlink()
                try:
                    _complete(scenario, store, running, threads, progress)
                except OSError as error:
                    cause = error.strerror or error
                    raise FastswarmError(f"cannot write {output}: {cause}. {KEPT}") from error
        store.clear()
    return load_results(output)


def _is_finished(scenario: Scenario, output: Path) -> bool:
    """Whether the output holds this study. Anything else there is an error."""
    # An empty file holds nothing to lose, and is what `mktemp` leaves.
    if not output.exists() or output.stat().st_size == 0:
        return False
    try:
        results = load_results(output)
        if results._identity != scenario.identity:
            raise InputError(f"{output} holds the results of a different scenario")
        results.verify()
    except InputError as error:
        raise InputError(f"{error}; {_FORCE}") from None
    return True


def _check_room(scenario: Scenario, store: Store, force: bool) -> None:
    foreign = store.foreign()
    if foreign and not force:
        raise InputError(
            f"{store.folder} holds unfinished work from a different scenario or another version "
            f"of fastswarm; {_FORCE}"
        )
    store.scratch.unlink(missing_ok=True)
    stored = sum(map(scenario.record.bytes_of, store.shards()))
    require_disk(scenario, store.output.parent, stored + sum(p.stat().st_size for p in foreign))


def _choose_workers(
    scenario: Scenario, workers: int | None, scheduler: str | None, executor: Executor | None
) -> tuple[AbstractContextManager[Workers], int]:
    """The pool, not yet started, and the threads that each shard may use."""
    wanted = workers or available_cores()
    count = workers_that_fit(scenario, wanted)
    require_starts(scenario)
    if scheduler is not None:
        return cluster(scheduler, workers), 1
    if executor is not None:
        return _workers.borrowed(executor, workers), 1
    if count < wanted:
        log.info("Memory holds %d replica(s) at a time, not %d.", count, wanted)
    # With fewer replicas than workers, the engine shares out the particles instead.
    count = min(count, len(scenario.setups) * scenario.replicas)
    return _workers.threads(count), wanted // count


def _complete(
    scenario: Scenario, store: Store, workers: Workers, threads: int, progress: bool
) -> None:
    """Run what is missing and join it. A shard can also be damaged while the study runs."""
    for _ in range(_ATTEMPTS):
        done = _sound_shards(store)
        limit = partial(batch_limit, scenario)
        backlog = Backlog(len(scenario.setups), scenario.replicas, done, limit)
        if done:
            log.info(f"Resuming: {backlog.done:,} of {backlog.total:,} replicas are finished.")
        with progress_bar(backlog.total, "replicas", done=backlog.done, wanted=progress) as update:
            done += _work(scenario, store, backlog, workers, threads, update)
            update(backlog.done, "writing")
            try:
                write_result(scenario, store, sorted(done))
            except DamagedShardError as error:
                damage = error
                continue
            update(backlog.done, "done")
            return
    raise FastswarmError(f"shards keep being damaged, so the disk may be failing: {damage}")


def _sound_shards(store: Store) -> list[Shard]:
    sound: list[Shard] = []
    for shard in store.shards():
        try:
            store.read(shard)
        except DamagedShardError as error:
            log.warning("%s; its replicas are computed again.", error)
            store.remove(shard)
            continue
        # Shards overlap only if those of two runs were copied together.
        if not sound or sound[-1].point < shard.point or sound[-1].stop <= shard.start:
            sound.append(shard)
    return sound


def _work(
    scenario: Scenario,
    store: Store,
    backlog: Backlog,
    workers: Workers,
    threads: int,
    update: Update,
) -> list[Shard]:
    """Keep the workers busy, and store each shard as it arrives. Only this thread writes."""
    flying: dict[Future[Finished], Shard] = {}
    stored = []
    try:
        while backlog.done < backlog.total:
            count = workers.size()
            while len(flying) < max(1, count * workers.depth):
                if (shard := backlog.take(max(1, count))) is None:
                    break
                job = scenario.setups[shard.point], scenario.record, shard, threads, __version__
                flying[workers.submit(simulate, *job)] = shard
            update(backlog.done, _outlook(backlog, count))
            for future in workers.collect(flying):
                shard, finished = flying[future], _outcome(scenario, future)
                store.write(shard, finished.payload)
                backlog.finish(shard, finished.seconds)
                stored.append(flying.pop(future))
    finally:
        for future in flying:
            future.cancel()
        for future, shard in flying.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                store.write(shard, future.result().payload)
    return stored


def _outcome(scenario: Scenario, future: Future[Finished]) -> Finished:
    with blaming(scenario.name):
        try:
            return future.result()
        except FastswarmError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".rstrip(": .")
            raise FastswarmError(f"a worker failed ({cause}). {KEPT}") from error


def _outlook(backlog: Backlog, workers: int) -> str:
    if workers == 0:
        return "waiting for workers"
    seconds = backlog.seconds_left(workers)
    return "compiling and timing" if seconds is None else f"{duration(seconds)} left"
