"""Running a study to its end, from wherever an earlier run stopped."""

import logging
import os
import warnings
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
from fastswarm.interop import RESULT_VERSION, ResultFile
from fastswarm.study import _workers
from fastswarm.study._caveats import older_version
from fastswarm.study._checkpoint import Checkpoint, DamagedShardError
from fastswarm.study._dask import borrowed_client, cluster, is_client
from fastswarm.study._estimate import (
    batch_limit,
    estimate,
    forecast,
    require_disk,
    workers_that_fit,
)
from fastswarm.study._result_writer import write_result
from fastswarm.study._results import Results, load_results
from fastswarm.study._scenario import Scenario, Source, blaming, read_scenario
from fastswarm.study._shard import Shard
from fastswarm.study._shard_queue import ShardQueue
from fastswarm.study._simulate import Finished, overlap_unannounced, simulate
from fastswarm.study._starts import require_starts
from fastswarm.study._workers import RESUMES, Workers

log = logging.getLogger("fastswarm.study")

_MAX_WORKERS = 100_000
_ATTEMPTS = 3
_FORCE = "choose another output, or use --force (force=True) to replace it"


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
    """Run a scenario into an HDF5 file.

    An interrupted study resumes, and a finished one is only opened. The result is the same wherever
    the work runs. Each of its `caveats` is also given as a RuntimeWarning.

    Args:
        scenario: the path of a TOML file, or a dictionary of the same keys.
        output: the path of the result.
        workers: the threads to use; all cores by default. On a cluster, the most shards at once.
        scheduler: the address of a Dask scheduler to run on.
        executor: a `concurrent.futures.Executor` or a Dask client to run on. It is left open.
        force: replace a finished result, or the work of another scenario or version.
        progress: show a bar, on a terminal or in a notebook.

    Returns:
        The results, as `load_results` opens them.

    Raises:
        InputError: if the scenario is invalid or does not fit in memory or on disk; or, without
            `force`, if the output holds something else, such as an older version's result.
        FastswarmError: if the output is in use or cannot be written, or the workers fail.
    """
    results = Study(scenario).run(output, workers, scheduler, executor, force, progress)
    for caveat in results.caveats:
        warnings.warn(f"{output}: {caveat}", RuntimeWarning, stacklevel=2)
    return results


class Study:
    """A checked scenario, ready to be costed or run."""

    resumes = RESUMES

    def __init__(self, source: Source) -> None:
        self._scenario = read_scenario(source)
        self.inputs = self._scenario.paths  # the files that no output may replace

    def forecast(self, output: str | os.PathLike[str], workers: int | None, local: bool) -> str:
        """The time, memory and disk that a run would take."""
        require_disk(self._scenario, writable(output, self.inputs).parent)
        return forecast(estimate(self._scenario, workers, local=local))

    def run(
        self,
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
            raise InputError(
                f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r}"
            )
        scenario = self._scenario
        checkpoint = Checkpoint(writable(output, self.inputs), scenario.identity)
        with checkpoint.locked(), overlap_unannounced():
            if not force and _is_finished(scenario, checkpoint.output):
                log.info("%s already holds this study; --force computes it again.", output)
            else:
                _check_room(scenario, checkpoint, force)
                pool, threads = _choose_workers(scenario, workers, scheduler, executor)
                with pool as running:
                    _delete_foreign(checkpoint)
                    try:
                        _complete(scenario, checkpoint, running, threads, progress)
                    except OSError as error:
                        cause = f"cannot write {output}: {error.strerror or error}"
                        raise FastswarmError(f"{cause}. {RESUMES}") from error
            checkpoint.clear()
        return load_results(output)


def _is_finished(scenario: Scenario, output: Path) -> bool:
    """Whether the output holds this version's answer. Anything else there is an error."""
    # An empty file holds nothing to lose, and is what `mktemp` leaves.
    if not output.exists() or output.stat().st_size == 0:
        return False
    try:
        result = ResultFile(output)
        if result.identity != scenario.identity:
            raise InputError(f"{output} holds the results of a different scenario")
        result.verify()
    except InputError as error:
        raise InputError(f"{error}; {_FORCE}") from None
    if result.version < RESULT_VERSION:
        raise InputError(
            f"{output} holds this study from {older_version(result)}. To recompute it, {_FORCE}. "
            f"`fastswarm report` and load_results still open it."
        )
    return True


def _check_room(scenario: Scenario, checkpoint: Checkpoint, force: bool) -> None:
    foreign = checkpoint.foreign()
    if foreign and not force:
        if version := checkpoint.earlier_version():
            raise InputError(
                f"{checkpoint.folder} holds unfinished work on this study from an older fastswarm, "
                f"{version}, which cannot be mixed with that of {__version__}. To recompute it, "
                f"{_FORCE}. Version {version} can still finish it."
            )
        raise InputError(
            f"{checkpoint.folder} holds unfinished work from a different scenario or another "
            f"version of fastswarm; {_FORCE}"
        )
    checkpoint.scratch.unlink(missing_ok=True)
    stored = sum(map(scenario.record.bytes_of, checkpoint.shards()))
    stored += sum(path.stat().st_size for path in foreign)
    require_disk(scenario, checkpoint.output.parent, stored)


def _delete_foreign(checkpoint: Checkpoint) -> None:
    if foreign := checkpoint.foreign():
        version = checkpoint.earlier_version()
        owner = f"an older fastswarm, {version}," if version else "another scenario or version"
        log.warning("Deleting %d shard(s) of %s from %s.", len(foreign), owner, checkpoint.folder)
        for path in foreign:
            path.unlink()


def _choose_workers(
    scenario: Scenario, workers: int | None, scheduler: str | None, executor: Executor | None
) -> tuple[AbstractContextManager[Workers], int]:
    """The pool, not yet started, and the threads that each shard may use."""
    wanted = workers or available_cores()
    count = workers_that_fit(scenario, wanted)
    require_starts(scenario)
    if scheduler is not None:
        return cluster(scheduler, workers), 1
    if is_client(executor):
        return borrowed_client(executor, workers), 1
    if executor is not None:
        return _workers.borrowed(executor, workers), 1
    if count < wanted:
        log.info("Memory holds %d replica(s) at a time, not %d.", count, wanted)
    # With fewer replicas than workers, the engine shares out the particles instead.
    count = min(count, len(scenario.setups) * scenario.replicas)
    return _workers.threads(count), wanted // count


def _complete(
    scenario: Scenario, checkpoint: Checkpoint, workers: Workers, threads: int, progress: bool
) -> None:
    """Run what is missing and join it. A shard can also be damaged while the study runs."""
    for _ in range(_ATTEMPTS):
        done = _sound_shards(checkpoint)
        limit = partial(batch_limit, scenario)
        queue = ShardQueue(len(scenario.setups), scenario.replicas, done, limit)
        if done:
            log.info(f"Resuming: {queue.done:,} of {queue.total:,} replicas are finished.")
        with progress_bar(queue.total, "replicas", done=queue.done, wanted=progress) as update:
            done += _work(scenario, checkpoint, queue, workers, threads, update)
            update(queue.done, "writing")
            try:
                write_result(scenario, checkpoint, sorted(done))
            except DamagedShardError as error:
                damage = error
                continue
            update(queue.done, "done")
            return
    raise FastswarmError(f"shards keep being damaged, so the disk may be failing: {damage}")


def _sound_shards(checkpoint: Checkpoint) -> list[Shard]:
    sound: list[Shard] = []
    for shard in checkpoint.shards():
        try:
            checkpoint.read(shard)
        except DamagedShardError as error:
            log.warning("%s; its replicas are computed again.", error)
            checkpoint.remove(shard)
            continue
        # Shards overlap only if those of two runs were copied together.
        if not sound or sound[-1].point < shard.point or sound[-1].stop <= shard.start:
            sound.append(shard)
    return sound


def _work(
    scenario: Scenario,
    checkpoint: Checkpoint,
    queue: ShardQueue,
    workers: Workers,
    threads: int,
    update: Update,
) -> list[Shard]:
    """Keep the workers busy, and store each shard as it arrives. Only this thread writes."""
    flying: dict[Future[Finished], Shard] = {}
    stored = []
    try:
        while queue.done < queue.total:
            count = workers.size()
            while len(flying) < max(1, count * workers.depth):
                if (shard := queue.take(max(1, count))) is None:
                    break
                job = scenario.setups[shard.point], scenario.record, shard, threads, __version__
                flying[workers.submit(simulate, *job)] = shard
            update(queue.done, _outlook(queue, count))
            for future in workers.collect(flying):
                shard, finished = flying[future], _outcome(scenario, future)
                checkpoint.write(shard, finished.payload)
                queue.finish(shard, finished.seconds)
                stored.append(flying.pop(future))
    finally:
        for future in flying:
            future.cancel()
        for future, shard in flying.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                checkpoint.write(shard, future.result().payload)
    return stored


def _outcome(scenario: Scenario, future: Future[Finished]) -> Finished:
    with blaming(scenario.name):
        try:
            return future.result()
        except FastswarmError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".rstrip(": .")
            raise FastswarmError(f"a worker failed ({cause}). {RESUMES}") from error


def _outlook(queue: ShardQueue, workers: int) -> str:
    if workers == 0:
        return "waiting for workers"
    seconds = queue.seconds_left(workers)
    return "compiling and timing" if seconds is None else f"{duration(seconds)} left"
