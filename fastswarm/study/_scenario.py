"""A scenario, read and checked for every point of its sweep."""

import hashlib
import json
import math
import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fastswarm._base.errors import InputError
from fastswarm._base.formats import refuse_newer
from fastswarm.study._build_setup import build_setup
from fastswarm.study._files import Files
from fastswarm.study._schema import VERSION, PointTable, StudyTable
from fastswarm.study._setup import Setup
from fastswarm.study._shard import MOMENTS, SERIES, Field, Record, Shard
from fastswarm.study._sweep import Sweep, assign, expand
from fastswarm.study._toml import document, label
from fastswarm.study._validate import unknown_key, validate

MAX_SAMPLES = 10**6
_DEFAULT_INTERVALS = 100

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str  # for messages
    text: str
    title: str
    seed: int
    replicas: int
    sweep: Sweep
    setups: list[Setup]
    record: Record
    files: dict[str, bytes]
    paths: list[Path]  # of the scenario and of the files that it names
    identity: str  # a digest of all that the numbers depend on

    @property
    def result_bytes(self) -> int:
        return len(self.setups) * self.record.bytes_of(Shard(0, 0, self.replicas))


@contextmanager
def blaming(where: str) -> Iterator[None]:
    """Put `where` in front of the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None


def read_scenario(source: Source) -> Scenario:
    if isinstance(source, Mapping):
        name, text, paths, folder = "the scenario", document(source), [], Path()
        data = tomllib.loads(text)
    elif isinstance(source, str | os.PathLike):
        from fastswarm._base.text import read_text, read_toml

        path = Path(source)
        name, paths, folder = str(path), [path], path.parent
        data = read_toml(path)
        # A pipe can be read only once.
        text = read_text(path) if path.is_file() else document(data)
    else:
        raise InputError(f"a scenario is a path or a dictionary, not {source!r}")
    files = Files(folder)
    with blaming(name):
        study = _study(data)
        sweep = expand(study.sweep, study.seed)
        base = {key: value for key, value in data.items() if key in PointTable.model_fields}
        digest = hashlib.sha256()
        setups = []
        for index, values in enumerate(sweep.points):
            try:
                point, setup = _build(base, sweep, index, files)
            except InputError as error:
                if index == 0 and _fault_at_end(base, sweep, files) == str(error):
                    raise  # The swept values are not the cause.
                raise InputError(f"at {label(values)}: {error}") from None
            setups.append(setup)
            meaning = [point.model_dump(exclude_defaults=True), setup.seed, sweep.keys]
            digest.update(json.dumps(meaning).encode())
        record = _record(study, setups)
    digest.update(json.dumps([record.every, record.fields]).encode())
    for content in files.contents.values():
        digest.update(hashlib.sha256(content).digest())
    return Scenario(
        name=name,
        text=text,
        title=study.title,
        seed=study.seed,
        replicas=study.replicas,
        sweep=sweep,
        setups=setups,
        record=record,
        files=files.contents,
        paths=paths + [folder / file for file in files.contents],
        identity=digest.hexdigest(),
    )


def _study(data: Mapping[str, Any]) -> StudyTable:
    version = data.get("version")
    if type(version) is int:
        refuse_newer("it", "scenario", version, VERSION)
    known = list(StudyTable.model_fields | PointTable.model_fields)
    for key in data:
        if key not in known:
            raise InputError(unknown_key(key, known))
    if isinstance(version, str):
        raise InputError(f"the version is a number, so drop the quotes: version = {VERSION}")
    if type(version) is not int or version != VERSION:
        raise InputError(f"a scenario must start with the line: version = {VERSION}")
    return validate(StudyTable, {k: v for k, v in data.items() if k in StudyTable.model_fields})


def _build(
    base: Mapping[str, Any], sweep: Sweep, index: int, files: Files
) -> tuple[PointTable, Setup]:
    values = sweep.points[index]
    for key, value in values.items():
        base = assign(base, key, value)
    point = validate(PointTable, base)
    return point, build_setup(point, label(values), _seed(point, sweep, index), files)


def _fault_at_end(base: Mapping[str, Any], sweep: Sweep, files: Files) -> str | None:
    try:
        _build(base, sweep, len(sweep.points) - 1, files)
    except InputError as error:
        return str(error)
    return None


def _seed(point: PointTable, sweep: Sweep, index: int) -> int:
    if sweep.common_random_numbers or sweep.keys in ((), ("seed",)):
        return point.seed
    state = np.random.SeedSequence(point.seed, spawn_key=(index,)).generate_state(1, np.uint64)
    return int(state[0]) >> 1


def _record(study: StudyTable, setups: list[Setup]) -> Record:
    longest = max(setup.drive.duration for setup in setups)
    every = study.record.every or longest / _DEFAULT_INTERVALS
    if longest / every > MAX_SAMPLES:
        raise InputError(
            f"record.every = {every:g} takes {longest / every:.3g} samples of a run that lasts "
            f"{longest:g}; the limit is {MAX_SAMPLES:,}"
        )
    times = np.append(every * np.arange(math.ceil(longest / every * (1 - 1e-9))), longest)
    samples, n, replicas = len(times), max(setup.n for setup in setups), study.replicas
    series = MOMENTS if setups[0].region is None else SERIES
    fields = [Field(name, ("replica", "time"), replicas, (samples,)) for name in series]
    fields += [Field(f"final_{name}", ("replica",), replicas) for name in series]
    for name in ("overlap", *setups[0].drive.outcomes):
        dtype = "i1" if name == "success" else "<f8"
        fields.append(Field(name, ("replica",), replicas, dtype=dtype))
    if any(setup.sizes.mixed for setup in setups):
        fields.append(Field("radii", ("replica", "particle"), replicas, (n,)))
    if kept := min(study.record.final_positions, replicas):
        fields.append(Field("final_positions", ("final_replica", "particle", "xy"), kept, (n, 2)))
    if kept := min(study.record.positions, replicas):
        dims = ("traced_replica", "time", "particle", "xy")
        fields.append(Field("positions", dims, kept, (samples, n, 2)))
    return Record(every, times, tuple(fields))
