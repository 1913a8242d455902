"""A real scheduler and worker processes, all on loopback."""

import itertools
import json
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import pytest

import fastswarm as fs
from fastswarm.study import _dask
from fastswarm.study._scenario import read_scenario
from fastswarm.study._shard import Shard
from fastswarm.study._simulate import simulate
from tests.study.scenarios import SMALL, save, shards, small, started, wait_for

distributed = pytest.importorskip("distributed")

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address and process, and two workers, in a folder of their own."""
    home = tmp_path_factory.mktemp("cluster")
    quiet = {"module": "dask", "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

    def read_address():
        with suppress(OSError, ValueError):
            return json.loads((home / "scheduler.json").read_text())["address"]

    with ExitStack() as stack:
        args = "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", "scheduler.json"
        scheduler = stack.enter_context(started(home, *args, **quiet))
        address = wait_for(read_address, scheduler)
        args = "worker", address, *LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", "."
        workers = [stack.enter_context(started(home, *args, **quiet)) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, scheduler, workers


def test_a_cluster_gives_the_same_bytes(tmp_path, cluster, long_run, undisturbed, monkeypatch):
    address, scheduler, workers = cluster
    with started(tmp_path, *long_run, "--scheduler", address) as process:
        wait_for(lambda: len(shards(tmp_path)) > 4, process)
        workers[0].kill()
        assert not (tmp_path / "out.h5").exists()
        errors = process.communicate(timeout=300)[1]
    assert process.returncode == 0, errors
    assert (tmp_path / "out.h5").read_bytes() == undisturbed

    # The relative path means nothing in the worker's folder.
    monkeypatch.chdir(tmp_path)
    (tmp_path / "start.csv").write_text("x,y\n0.5,0.5\n0.7,0.1\n")
    save(tmp_path / "s.toml", small(swarm={"noise": 0.1}, start={"file": "start.csv"}))
    remote = fs.run_study("s.toml", "remote.h5", scheduler=address)
    assert remote.path.read_bytes() == fs.run_study("s.toml", "local.h5").path.read_bytes()

    with started(tmp_path, *long_run, "--scheduler", address, "--force") as process:
        wait_for(lambda: shards(tmp_path), process)
        scheduler.kill()
        errors = process.communicate(timeout=300)[1]
    assert process.returncode == 1
    assert "Dask scheduler" in errors
    assert "Traceback" not in errors, errors
    assert shards(tmp_path)


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer(study, monkeypatch, listening):
    monkeypatch.setattr(_dask, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        if listening:
            deaf.listen()
        with pytest.raises(fs.FastswarmError, match="cannot reach a Dask scheduler"):
            study(SMALL, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_another_kind_of_server_is_refused(study):
    def answer(server):
        with server.accept()[0] as peer:
            peer.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
            peer.recv(4096)

    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor(1) as pool:
        pool.submit(answer, server)
        with pytest.raises(fs.FastswarmError, match="another kind of server"):
            study(SMALL, scheduler=f"127.0.0.1:{server.getsockname()[1]}")


def test_a_worker_of_another_version_refuses():
    scenario = read_scenario(SMALL)
    with pytest.raises(fs.FastswarmError, match="same version"):
        simulate(scenario.setups[0], scenario.record, Shard(0, 0, 1), version="0.0.0.1")


@pytest.fixture
def client():
    """Of a cluster inside this process, which has no workers yet."""
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    local |= {"worker_dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(
            n_workers=0, threads_per_worker=1, processes=False, **local
        ) as own,
        distributed.Client(own, set_as_default=False) as client,
    ):
        yield client


def test_a_client_serves_as_executor_and_waiting_is_announced(study, client, caplog):
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(study, SMALL, executor=client)
        while "Waiting for workers" not in caplog.text and not running.done():
            time.sleep(0.01)
        client.cluster.scale(1)
        assert running.result().path.read_bytes() == study(SMALL).path.read_bytes()
    assert "Workers have joined" in caplog.text
    assert client.submit(abs, -1).result() == 1


def test_a_worker_without_fastswarm_is_named_and_lives(study, client, tmp_path, monkeypatch):
    (tmp_path / "fastswarm.py").write_text("raise ModuleNotFoundError('it is not installed')")
    args = "worker", client.scheduler.address, *LOOPBACK, "--no-nanny", "--local-directory", "."
    quiet = {"module": "dask", "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with started(tmp_path, *args, **quiet) as worker:
        wait_for(client.nthreads, worker)
        with pytest.raises(fs.FastswarmError, match=r"worker at tcp://\S+ cannot import fastswarm"):
            study(SMALL, scheduler=client.scheduler.address)
        # One that joins later may be given a shard before it is checked.
        monkeypatch.setattr(_dask._Cluster, "_check", lambda *_: None)
        with pytest.raises(fs.FastswarmError, match="it is not installed"):
            study(SMALL, executor=client)
        assert worker.poll() is None


@pytest.mark.parametrize(("deaths", "survives"), [(2, True), (10**6, False)])
def test_a_shard_that_dask_gives_up_is_sent_again(study, client, monkeypatch, deaths, survives):
    client.cluster.scale(1)
    submit, calls = client.submit, itertools.count()

    def give_up():
        raise distributed.KilledWorker("shard", SimpleNamespace(address="here"), 3)

    def failing(*args, **options):
        return submit(give_up, **options) if next(calls) < deaths else submit(*args, **options)

    monkeypatch.setattr(client, "submit", failing)
    if survives:
        assert study(SMALL, executor=client).path.read_bytes() == study(SMALL).path.read_bytes()
    else:
        with pytest.raises(fs.FastswarmError, match="every worker that runs one of the shards"):
            study(SMALL, executor=client)
