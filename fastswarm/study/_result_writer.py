"""Joining shards into the result file.

HDF5 copes badly with a write that fails or is interrupted. So it only lays out the file, with
space set aside for each array, and the rows go in afterwards by plain writes. The bytes of the
file then also do not depend on how the replicas were cut into shards.
"""

import io
import json
import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fastswarm._base.version import __version__
from fastswarm.interop import RESULT_FORMAT, RESULT_VERSION
from fastswarm.study._checkpoint import Checkpoint
from fastswarm.study._geometry import StoredGeometry
from fastswarm.study._scenario import Scenario
from fastswarm.study._setup import Control, Setup
from fastswarm.study._shard import Field, Shard
from fastswarm.study._toml import plain, short

_TEXT = h5py.string_dtype()


class _SparseFile(io.RawIOBase):
    """A sparse file in memory, whose writes cannot fail."""

    def __init__(self) -> None:
        self.writes: list[tuple[int, bytes]] = []
        self.length = self._place = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = offset + (0, self._place, self.length)[whence]
        return self._place

    def write(self, data: Any) -> int:
        self.writes.append((self._place, bytes(data)))
        self._place += len(data)
        self.length = max(self.length, self._place)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        start, stop = self._place, self._place + len(buffer)
        content = bytearray(len(buffer))
        for place, data in self.writes:
            low, high = max(start, place), min(stop, place + len(data))
            if low < high:
                content[low - start : high - start] = data[low - place : high - place]
        memoryview(buffer).cast("B")[:] = content
        self._place = stop
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        self.length = self._place if size is None else size
        return self.length


def write_result(scenario: Scenario, checkpoint: Checkpoint, shards: Iterable[Shard]) -> None:
    """Join `shards`, which are in order and complete, and put the result in place atomically."""
    record = scenario.record
    skeleton = _SparseFile()
    with h5py.File(skeleton, "w") as layout:
        offsets = _lay_out(layout, scenario)
    checksums = dict.fromkeys((field.name for field in record.fields), 0)
    with checkpoint.scratch.open("wb") as file:
        for place, data in skeleton.writes:
            file.seek(place)
            file.write(data)
        file.truncate(skeleton.length)
        for shard in shards:
            arrays = record.split(shard, checkpoint.read(shard))
            for field in record.fields:
                if shard.rows(field):
                    row = shard.point * field.replicas + shard.start
                    file.seek(offsets[field.name] + row * field.row_bytes)
                    file.write(arrays[field.name].data)
                    checksums[field.name] = zlib.crc32(
                        arrays[field.name].data, checksums[field.name]
                    )
        for name, checksum in checksums.items():
            file.seek(offsets[f"crc32/{name}"])
            file.write(checksum.to_bytes(4, "little"))
        file.flush()
        os.fsync(file.fileno())
    checkpoint.scratch.replace(checkpoint.output)
    _sync_folder(checkpoint.output.parent)


def _sync_folder(folder: Path) -> None:
    """Make the rename last through a power cut, before the shards go."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        pass  # Windows and some network file systems cannot do this.


def _reserve(file: h5py.File, name: str, shape: tuple[int, ...], dtype: str) -> h5py.Dataset:
    options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    options.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    options.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    options.set_obj_track_times(False)
    space = h5py.h5s.create_simple(shape)
    kind = h5py.h5t.py_create(np.dtype(dtype))
    return h5py.Dataset(h5py.h5d.create(file.id, name.encode(), kind, space, options))


def _lay_out(file: h5py.File, scenario: Scenario) -> dict[str, int]:
    """Write all but the replicas' rows, and return where each reserved dataset begins."""
    setups, sweep = scenario.setups, scenario.sweep
    file.attrs.update(
        format=RESULT_FORMAT,
        format_version=RESULT_VERSION,
        fastswarm_version=__version__,
        title=_storable(scenario.title),
        scenario=_storable(scenario.text),
        identity=scenario.identity,
        seed=scenario.seed,
        sweep=json.dumps({"method": sweep.method, "keys": sweep.keys, "log": sweep.logarithmic}),
    )
    _scale(file, "point", np.arange(len(setups)))
    _scale(file, "time", scenario.record.times)
    geometry, plans = StoredGeometry(file), _store_goals(file, setups)
    columns = {key: _column([values[key] for values in sweep.points]) for key in sweep.keys}
    columns |= {
        "point_seed": np.array([setup.seed for setup in setups], np.int64),
        "particles": np.array([setup.n for setup in setups], np.int64),
        "radius": np.array([setup.sizes.mean for setup in setups]),
        "duration": np.array([setup.drive.duration for setup in setups]),
        "setup": np.array([_describe(setup, geometry, plans) for setup in setups], _TEXT),
    }
    for name, values in columns.items():
        file.create_dataset(name, data=values).dims[0].attach_scale(file["point"])
    for index, (name, content) in enumerate(scenario.files.items()):
        stored = file.create_dataset(f"files/{index}", data=np.frombuffer(content, np.uint8))
        stored.attrs["name"] = name
    file.create_group("crc32")
    offsets = {}
    for field in scenario.record.fields:
        offsets[field.name] = _add_field(file, field, len(setups), sweep.keys).id.get_offset()
        checksum = f"crc32/{field.name}"
        offsets[checksum] = _reserve(file, checksum, (), "<u4").id.get_offset()
    return offsets


def _add_field(file: h5py.File, field: Field, points: int, swept: tuple[str, ...]) -> h5py.Dataset:
    dataset = _reserve(file, field.name, (points, field.replicas, *field.shape), field.dtype)
    for axis, dim in enumerate(("point", *field.dims)):
        if dim not in file:
            labels = np.array(["x", "y"], _TEXT) if dim == "xy" else np.arange(dataset.shape[axis])
            _scale(file, dim, labels)
        dataset.dims[axis].attach_scale(file[dim])
    if swept:
        # The netCDF convention, by which xarray makes the swept values coordinates.
        dataset.attrs["coordinates"] = " ".join(swept)
    return dataset


def _scale(file: h5py.File, name: str, labels: Any) -> None:
    file.create_dataset(name, data=labels).make_scale(name)


def _storable(text: str) -> str:
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}")


def _column(values: list[Any]) -> Any:
    values = [plain(value) for value in values]
    if any(isinstance(value, str) for value in values):
        return np.array([short(value) for value in values], _TEXT)
    return np.array(values)


def _store_goals(file: h5py.File, setups: list[Setup]) -> dict[int, str]:
    """Store each array of goal positions once. Returns the dataset's name by the array's `id`."""
    names: dict[int, str] = {}
    for drive in (setup.drive for setup in setups):
        if (
            not isinstance(drive, Control)
            and drive.goals is not None
            and id(drive.goals) not in names
        ):
            names[id(drive.goals)] = name = f"goal_positions/{len(names)}"
            file.create_dataset(name, data=drive.goals)
    return names


def _describe(setup: Setup, geometry: StoredGeometry, plans: dict[int, str]) -> str:
    described = geometry.describe(setup.arena, setup.wall, setup.region)
    if isinstance(setup.drive, Control):
        described["goals"] = setup.drive.goals
    elif setup.drive.goals is not None:
        described["goal_positions"] = plans[id(setup.drive.goals)]
    return json.dumps(described)
