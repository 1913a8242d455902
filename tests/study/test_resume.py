"""Real kills and real write failures. Each result must have the undisturbed one's bytes."""

import errno
import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import fastswarm as fs
from fastswarm.study import _run
from fastswarm.study._checkpoint import Checkpoint
from tests.study.scenarios import LONG, SMALL, save, shards, small, started, wait_for

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


class Counting(ThreadPoolExecutor):
    """Counts the replicas asked of it, and fails once there are more than `most`."""

    def __init__(self, most=10**9):
        super().__init__(1)
        self.replicas, self.most = 0, most

    def submit(self, function, setup, record, shard, *rest):
        self.replicas += shard.size
        if self.replicas > self.most:
            return super().submit(lambda: 1 / 0)
        return super().submit(function, setup, record, shard, *rest)


def replicas_in(paths):
    return sum(int(p.stem.split("-")[-1]) - int(p.stem.split("-")[-2]) for p in paths)


def leave_unfinished(scenario, output, most, **options):
    with Counting(most) as pool, pytest.raises(fs.FastswarmError, match="ZeroDivisionError"):
        fs.run_study(scenario, output, executor=pool, **options)


def test_kills_lose_no_finished_replica(tmp_path, long_run, undisturbed):
    for workers in (1, 3):
        before = shards(tmp_path)
        with started(tmp_path, *long_run, "--workers", workers) as process:
            wait_for(lambda old=before: len(shards(tmp_path)) > len(old) + 2, process)
        assert process.returncode == -signal.SIGKILL
        assert set(before) < set(shards(tmp_path))
        assert not (tmp_path / "out.h5").exists()
    kept = replicas_in(shards(tmp_path))
    with Counting() as pool:
        fs.run_study(LONG, tmp_path / "out.h5", executor=pool)
    assert pool.replicas == 160 - kept
    assert (tmp_path / "out.h5").read_bytes() == undisturbed
    assert sorted(os.listdir(tmp_path)) == ["long.toml", "out.h5"]


KILL_AT_EACH_STEP = """
import itertools, os, signal, sys
from pathlib import Path
import fastswarm as fs

expected = fs.run_study("s.toml", "whole.h5").path.read_bytes()
for step in itertools.count():
    output = Path(f"out{step}.h5")
    if (child := os.fork()) == 0:
        steps = itertools.count()

        def trace(frame, event, function):
            name = getattr(function, "__name__", "")
            if event == "c_return" and name in ("open", "write", "replace", "unlink", "rmdir"):
                # Most steps are the same write of rows, so only some of those are tried.
                if (name != "write" or next(writes) % 23 == 0) and next(steps) == step:
                    os.kill(os.getpid(), signal.SIGKILL)

        writes = itertools.count()
        sys.setprofile(trace)
        fs.run_study("s.toml", output, workers=1)
        os._exit(0)
    status = os.waitpid(child, 0)[1]
    assert not output.exists() or output.read_bytes() == expected, step
    assert fs.run_study("s.toml", output, workers=2).path.read_bytes() == expected, step
    assert not Path(f"{output}.parts").exists(), step
    if not os.WIFSIGNALED(status):
        print(step, status)
        break
"""


def test_a_kill_after_each_file_operation(tmp_path):
    save(tmp_path / "s.toml", small(replicas=3))
    command = [sys.executable, "-c", KILL_AT_EACH_STEP]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    kills, status = map(int, done.stdout.split())
    assert status == 0
    assert kills > 15


def test_second_run_is_refused_and_ctrl_c_resumes(tmp_path, long_run, undisturbed, cli):
    def answer_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with started(tmp_path, *long_run, preexec_fn=answer_interrupts) as process:
        wait_for(lambda: shards(tmp_path), process)
        process.send_signal(signal.SIGSTOP)
        with pytest.raises(fs.FastswarmError, match="in use by another run"):
            fs.run_study(SMALL, tmp_path / "out.h5", force=True)
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGCONT)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert errors.strip() == f"Interrupted. {_run.RESUMES}"
    assert "Resuming" in cli(*long_run).stderr
    assert (tmp_path / "out.h5").read_bytes() == undisturbed


def test_write_failures_keep_the_shards_and_the_old_result(tmp_path, cli):
    import resource

    scenario = save(tmp_path / "s.toml", small(replicas=2000, sweep={"walls.mu": [0, 1]}))
    expected = fs.run_study(scenario, tmp_path / "whole.h5").path.read_bytes()
    old = fs.run_study(SMALL, tmp_path / "out.h5").path.read_bytes()
    command = "run", scenario, "-o", "out.h5", "--force", "--no-plot"
    # The first limit stops a shard; the second lets all through, and stops the result.
    for limit, kept in (2000, range(1, 4000)), (len(expected) * 3 // 4, [4000]):

        def restrict(limit=limit):
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

        errors = cli(*command, code=1, preexec_fn=restrict).stderr
        assert "cannot write out.h5: File too large" in errors
        assert replicas_in(shards(tmp_path)) in kept
        assert (tmp_path / "out.h5").read_bytes() == old
    assert fs.run_study(scenario, tmp_path / "out.h5", force=True).path.read_bytes() == expected


FULL_DISK = """
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
import fastswarm as fs

class Filling(ThreadPoolExecutor):
    calls = 0
    def submit(self, *job):
        self.calls += 1
        if self.calls == 4:
            room = os.statvfs("disk")
            Path("disk/ballast").write_bytes(bytes(room.f_bavail * room.f_frsize))
        return super().submit(*job)

try:
    fs.run_study("s.toml", "disk/out.h5", executor=Filling(1))
except fs.FastswarmError as error:
    print(error, len(list(Path("disk").glob("*/*.shard"))))
Path("disk/ballast").unlink()
Path("resumed.h5").write_bytes(fs.run_study("s.toml", "disk/out.h5").path.read_bytes())
"""


def test_a_full_disk(tmp_path):
    (tmp_path / "disk").mkdir()
    mounted = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=4m none disk && "$@"', "sh"]
    options = {"cwd": tmp_path, "capture_output": True, "text": True}
    if not shutil.which("unshare") or subprocess.run([*mounted, "true"], **options).returncode:
        pytest.skip("cannot mount a small file system here")
    scenario = save(tmp_path / "s.toml", small(replicas=1000, sweep={"walls.mu": [0, 1]}))
    done = subprocess.run([*mounted, sys.executable, "-c", FULL_DISK], **options)
    assert done.returncode == 0, done.stderr
    assert re.search(r"No space left on device.* resumes\. [1-9]", done.stdout)
    expected = fs.run_study(scenario, tmp_path / "whole.h5").path.read_bytes()
    assert (tmp_path / "resumed.h5").read_bytes() == expected


def test_damaged_shards_are_recomputed(tmp_path, study, caplog):
    scenario = small(sweep={"walls.mu": [0, 1, 2, 3, 4, 5]})
    leave_unfinished(scenario, tmp_path / "out.h5", most=6)
    flipped, cut, empty, swapped, sound, _ = shards(tmp_path)
    content = bytearray(flipped.read_bytes())
    content[-20] ^= 1
    flipped.write_bytes(content)
    cut.write_bytes(cut.read_bytes()[:-8])
    empty.write_bytes(b"")
    shutil.copy(sound, swapped)
    with Counting() as pool:
        results = fs.run_study(scenario, tmp_path / "out.h5", executor=pool)
    assert pool.replicas == 36 - 2
    assert caplog.text.count("is damaged") == 4
    assert results.path.read_bytes() == study(scenario).path.read_bytes()


def test_a_shard_damaged_during_the_run_is_recomputed(study, monkeypatch):
    expected = study(SMALL).path.read_bytes()
    write, damaged = Checkpoint.write, []

    def write_badly(store, shard, payload):
        write(store, shard, payload)
        if not damaged:
            damaged.append(store._path(shard).write_bytes(b"noise"))

    monkeypatch.setattr(Checkpoint, "write", write_badly)
    assert study(SMALL).path.read_bytes() == expected
    assert damaged


def test_only_force_replaces_other_work(tmp_path):
    output, other = tmp_path / "out.h5", small(seed=4)
    leave_unfinished(SMALL, output, most=2)
    kept = shards(tmp_path)
    with pytest.raises(fs.InputError, match="unfinished work from a different scenario"):
        fs.run_study(other, output)
    assert shards(tmp_path) == kept != []
    first = fs.run_study(other, output, force=True)
    content = output.read_bytes()
    with Counting(most=0) as pool:
        assert fs.run_study(other, output, executor=pool).seed == 4
    with pytest.raises(fs.InputError, match="results of a different scenario"):
        fs.run_study(SMALL, output)
    assert output.read_bytes() == content
    assert fs.run_study(SMALL, output, force=True).seed == 3
    with pytest.raises(fs.InputError, match="now holds another study"):
        first["cov_xy"]
    output.write_text("my thesis")
    with pytest.raises(fs.InputError, match="--force"):
        fs.run_study(SMALL, output)
    assert os.listdir(tmp_path) == ["out.h5"]


@pytest.mark.filterwarnings("ignore:.*flock")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_stale_lock_is_named(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    checkpoint = Checkpoint(tmp_path / "out.h5", "another study")
    with checkpoint.locked():
        lock = max(checkpoint.folder.iterdir())
        with pytest.raises(fs.FastswarmError, match="in use by another run"):
            fs.run_study(SMALL, tmp_path / "out.h5")
    leave_unfinished(SMALL, tmp_path / "out.h5", most=2)
    lock.write_text("12345\nanother-host\n")
    with pytest.raises(fs.FastswarmError, match=re.escape(f"delete {lock}")):
        fs.run_study(SMALL, tmp_path / "out.h5")
    lock.unlink()
    assert fs.run_study(SMALL, tmp_path / "out.h5").replicas == 6
    assert os.listdir(tmp_path) == ["out.h5"]
