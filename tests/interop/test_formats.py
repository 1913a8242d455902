"""Files written by the tools that users write them with."""

import gzip
import io
import json
import struct
import tracemalloc
from pathlib import Path

import gsd.fl
import gsd.hoomd
import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

import fastswarm as fs
from fastswarm.interop import _frames

DUMPS = Path(__file__).parent / "data" / "lammps"
SERIES = np.random.default_rng(0).uniform(-4, 4, (4, 5, 2))
POINTS = SERIES[0]


def with_z(points, z=0.0):
    return np.concatenate([points, np.full((*points.shape[:-1], 1), z)], axis=-1)


def write_npy(path, array):
    with path.open("wb") as file:
        np.save(file, array)


def write_npz(path, array):
    with path.open("wb") as file:
        np.savez_compressed(file, anything=array, dt=0.1)


def write_mat(path, array):
    scipy.io.savemat(path, {"P": array, "dt": 0.1, "note": "text"}, do_compression=True)


def write_mat73(path, array):
    """MATLAB's HDF5 layout: a 512-byte preface, and reversed axes."""
    with h5py.File(path, "w", userblock_size=512) as file:
        file["P"], file["note"] = array.T, np.arange(9, dtype="u2")[:, None]
        file["P"].attrs["MATLAB_class"] = np.bytes_("double")
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_hdf5(path, array):
    with h5py.File(path, "w") as file:
        file["run/positions"], file["run/velocities"] = array, -array


def write_gsd(path, frames):
    with gsd.hoomd.open(path, "w") as trajectory:
        for index, points in enumerate(frames):
            frame = gsd.hoomd.Frame()
            frame.configuration.step, frame.configuration.box = 100 * index, [9, 9, 9, 0, 0, 0]
            frame.particles.N, frame.particles.position = len(points), with_z(points, 1.0)
            trajectory.append(frame)


ARRAY_WRITERS = [write_npy, write_npz, write_mat, write_mat73, write_hdf5]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "named.mat"  # wrongly, for most: the content decides


@pytest.mark.parametrize("write", ARRAY_WRITERS)
@pytest.mark.parametrize(
    ("stored", "options", "expected"),
    [
        (POINTS, {}, POINTS),
        (POINTS[:2], {}, POINTS[:2]),
        (SERIES, {}, SERIES),
        (POINTS.T, {}, POINTS),
        (with_z(SERIES), {}, SERIES),
        (np.int16(POINTS * 9), {"scale": 0.5}, np.int16(POINTS * 9) / 2),
        (SERIES, {"frame": 2, "flip_y": 3}, SERIES[2] * [1, -1] + [0, 3]),
        (with_z(SERIES, 1), {"columns": (1, 0)}, SERIES[..., ::-1]),
        (np.c_[np.repeat(range(4), 5), SERIES.reshape(-1, 2)], {"columns": (1, 2, 0)}, SERIES),
    ],
)
def test_arrays(path, write, stored, options, expected):
    write(path, stored)
    before = path.read_bytes()
    points = fs.read_positions(path, **options)
    assert (type(points), points.dtype, points.flags.writeable) == (np.ndarray, np.float64, True)
    assert_array_equal(points, expected)
    assert path.read_bytes() == before


@pytest.mark.parametrize("write", ARRAY_WRITERS)
@pytest.mark.parametrize(
    ("stored", "message"),
    [
        (with_z(POINTS, 1), r"\(5, 3\), so which are x and y"),
        (POINTS[:3].T, r"\(2, 3\), so which are x and y"),
        (SERIES.transpose(1, 2, 0), "another axis"),
        (SERIES[None].repeat(2, 0), r"not \(n, 2\)"),
        (np.array([[1, 2], [np.nan, np.nan]]), "missing"),
        (np.array([[[1, 2], [3, np.nan]]] * 2), "particle 1 of frame 0 has only one"),
        (np.array([[1, 2], [3, np.inf]]), "particle 1 is at infinity"),
    ],
)
def test_arrays_in_doubt_are_refused(path, write, stored, message):
    write(path, stored)
    with pytest.raises(fs.InputError, match=message):
        fs.read_positions(path)


@pytest.mark.parametrize("write", [*ARRAY_WRITERS, write_gsd])
def test_damaged_and_oversized_files_get_a_message(path, write, monkeypatch):
    write(path, np.tile(SERIES, (1, 50, 1)) * np.arange(250)[:, None] / 250)
    with monkeypatch.context() as patch:
        patch.setattr(_frames, "MAX_POINTS", 900)
        with pytest.raises(fs.InputError, match="more than the limit"):
            fs.read_positions(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(fs.InputError, match="damaged"):
        fs.read_positions(path)


def test_a_pickle_is_never_loaded(path):
    write_npy(path, np.array([[1, 2], [3, None]]))
    with pytest.raises(fs.InputError, match="Python objects"):
        fs.read_positions(path)


def test_named_arrays_and_fields(path):
    x, y = POINTS.T
    scipy.io.savemat(path, {"Y": y, "X": x, "t": 0.0}, oned_as="column")
    assert_array_equal(fs.read_positions(path), POINTS)
    scipy.io.savemat(path, {"xy": POINTS}, format="4")
    assert_array_equal(fs.read_positions(path), POINTS)
    write_npy(path, np.rec.fromarrays([y, x], names="y,x"))
    assert_array_equal(fs.read_positions(path), POINTS)
    scipy.io.savemat(path, {"run": {"start": POINTS, "track": SERIES}})
    assert_array_equal(fs.read_positions(path, dataset="run.track"), SERIES)
    with pytest.raises(fs.InputError, match=r"`dataset`.*run/start \(5, 2\), run/track"):
        fs.read_positions(path)
    write_hdf5(path, POINTS)
    assert_array_equal(fs.read_positions(path, dataset="/run/velocities"), -POINTS)
    with pytest.raises(fs.InputError, match="Did you mean 'run/positions'"):
        fs.read_positions(path, dataset="run/position")
    scipy.io.savemat(path, {"x": SERIES[..., 0], "y": SERIES[..., 1]})
    with pytest.raises(fs.InputError, match="which axis counts frames"):
        fs.read_positions(path)


def mat_bytes(**variables):
    scipy.io.savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


def mat_element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


@pytest.mark.parametrize("kind", [b"string", b"table", b"datetime"])
def test_matlabs_objects_do_not_hide_its_arrays(path, kind):
    """Such a variable has class 17 and no shape, and refers to a nameless block at the end."""
    words = b"".join(mat_element(1, word) for word in (b"note", b"MCOS", kind))
    reference = mat_bytes(a=np.uint32([[0xDD000000, 2, 1, 1, 1, 1]]))[128:]
    opaque = mat_element(14, mat_element(6, struct.pack("<II", 17, 0)) + words + reference)
    block = mat_bytes(a=np.zeros((1, 64), np.uint8))[128:].replace(b"\1\0\1\0a", b"\1\0\0\0\0")
    plain = mat_bytes(P=POINTS, cells=np.array([[1, "a"]], object), flags=POINTS > 0)
    path.write_bytes(plain[:128] + opaque + plain[128:] + opaque + block)
    assert_array_equal(fs.read_positions(path), POINTS)
    write_mat73(path, POINTS)
    with h5py.File(path, "a") as file:
        file["label"] = np.ones((1, 6), "u4")
        file["label"].attrs["MATLAB_class"] = np.bytes_(kind)
    assert_array_equal(fs.read_positions(path), POINTS)


def test_only_the_wanted_array_counts_towards_the_limit(path, monkeypatch):
    monkeypatch.setattr(_frames, "MAX_POINTS", 900)
    video = np.zeros((100, 100))
    path.write_bytes(mat_bytes(video=video, rig={"video": video}, xy=POINTS))
    assert_array_equal(fs.read_positions(path), POINTS)
    with path.open("wb") as file:
        np.savez(file, video=video, settings={"a": 1}, P=POINTS)
    assert_array_equal(fs.read_positions(path, dataset="P"), POINTS)


def claiming_gsd(path, count):
    with gsd.fl.open(path, "w", application="a", schema="hoomd", schema_version=[1, 4]) as file:
        file.write_chunk("particles/N", np.uint32([count]))
        file.end_frame()


def claiming_cells(path):
    cells = np.array([[1, "a", 2]], object)
    shape = struct.pack("<IIii", 5, 8, 1, 3)
    claim = struct.pack("<IIii", 5, 8, 30_000, 30_000)
    path.write_bytes(mat_bytes(run={"cells": cells}).replace(shape, claim))


def claiming_hdf5(path, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("xy", **options)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: claiming_gsd(path, 140_000_000),
        lambda path: claiming_gsd(path, 10_000_000),
        claiming_cells,
        lambda path: claiming_hdf5(path, shape=(2**40, 2**30, 2), dtype="f4", chunks=(1, 1, 2)),
        lambda path: claiming_hdf5(
            path, shape=(10**6,), dtype=[("x", "f8"), ("y", "f8"), ("note", "S50000")]
        ),
    ],
)
def test_a_small_file_cannot_claim_gigabytes(path, write):
    write(path)
    tracemalloc.start()
    try:
        with pytest.raises(fs.InputError, match=r"limit|claims"):
            fs.read_positions(path)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_hdf5_in_many_chunks(path):
    series = np.arange(20_000.0).reshape(2500, 4, 2)
    claiming_hdf5(path, data=series, chunks=(3, 1, 1))
    assert_array_equal(fs.read_positions(path), series)


def test_h5md_ids_have_steps_of_their_own(path):
    ids = np.array([[0, 1, 2, 3, 4], [4, 3, 2, 1, 0]])
    for steps, rows in (([0, 20], [0, 1]), ([0, 5, 10, 15], [0, 1, 0, 1])):
        with h5py.File(path, "w") as file:
            file.create_group("h5md")
            beads = file.create_group("particles/beads")
            beads["position/value"] = np.concatenate([SERIES[:2], SERIES[2:, ::-1]])
            beads["position/step"] = [0, 10, 20, 30]
            beads["id/value"], beads["id/step"] = ids[rows], steps
        assert_array_equal(fs.read_positions(path), SERIES)


def test_a_gsd_log_entry_may_begin_late_and_zero_positions_are_implied(path):
    with gsd.hoomd.open(path, "w") as trajectory:
        for index in range(3):
            frame = gsd.hoomd.Frame()
            frame.particles.N, frame.particles.position = 2, np.full((2, 3), index)
            frame.log = {"energy": np.ones(1), "fastswarm/time": np.ones(1)} if index == 1 else {}
            trajectory.append(frame)
    assert fs.read_positions(path).tolist() == [[[i, i]] * 2 for i in range(3)]


def test_h5md_follows_ids_and_their_fill_value(path):
    ids = np.array([[0, 1, 2, 3, 4], [4, 3, 2, 1, 0], [1, 0, -1, 3, 4], [0, 1, 2, 3, 4]])
    with h5py.File(path, "w") as file:
        file.create_group("h5md").attrs["version"] = [1, 1]
        beads = file.create_group("particles/beads")
        beads["position/value"] = with_z(np.take_along_axis(SERIES, ids[..., None], 1), 2.0)
        beads["position/step"] = 10
        beads.create_dataset("id/value", data=ids, fillvalue=-1)
    expected = SERIES.copy()
    expected[2, 2] = np.nan
    assert_array_equal(fs.read_positions(path).data, expected)
    with h5py.File(path, "a") as file:
        file["particles/posts/position"], file["particles/posts/id"] = POINTS, [4, 3, 2, 1, 0]
    with pytest.raises(fs.InputError, match="particles/beads, particles/posts"):
        fs.read_positions(path)
    assert_array_equal(fs.read_positions(path, dataset="particles/posts"), POINTS[::-1])
    assert_array_equal(fs.read_positions(path, dataset="particles/beads/position").data, expected)


def test_gsd_with_differing_counts_through_to_moments(path):
    frames = [SERIES[0], SERIES[1, :3], SERIES[0]]  # gsd stores the repeat only once
    write_gsd(path, frames)
    points = fs.read_positions(path)
    found = fs.moments(points)
    for index, frame in enumerate(frames):
        assert_array_equal(points[index].compressed(), np.float32(frame).ravel())
        assert_allclose(found.cov[index], np.cov(frame.T, bias=True), atol=1e-5)


@pytest.mark.parametrize("name", ["atom", "custom", "unwrapped", "tilted", "leaning", "lost"])
def test_lammps_dumps_hold_what_lammps_held(name):
    frames = json.loads((DUMPS / "truth.json").read_text())[name]
    expected = [[frame.get(str(i), [np.nan] * 2) for i in range(1, 6)] for frame in frames]
    assert_allclose(np.asarray(fs.read_positions(DUMPS / f"{name}.dump")), expected, atol=2e-5)


def test_lammps_general_boxes_swapped_columns_and_gzip(path):
    expected = fs.read_positions(DUMPS / "general-unscaled.dump")
    path.write_bytes(gzip.compress((DUMPS / "general.dump").read_bytes()))
    assert_allclose(fs.read_positions(path), expected, atol=2e-6)
    assert_allclose(fs.read_positions(path, columns=("ys", "xs")), expected[..., ::-1], atol=2e-6)


def test_a_lammps_dump_cut_within_a_frame_is_refused(path):
    lines = (DUMPS / "atom.dump").read_text().splitlines(keepends=True)
    for count in range(1, len(lines)):
        path.write_text("".join(lines[:count]))
        if count % 14 == 0:
            assert len(fs.read_positions(path)) == count // 14
        else:
            with pytest.raises(fs.InputError, match=r"line \d+: .*cut short"):
                fs.read_positions(path)


@pytest.mark.filterwarnings("ignore")
def test_trackpy_from_images_to_moments(tmp_path):
    import trackpy

    start = np.array([[15.3, 12.6], [40.7, 20.2], [62.1, 35.4], [25.5, 44.8]])
    truth = [start[: 3 if i == 2 else 4] + i * np.array([1.5, 0.5]) for i in range(4)]
    row, column = np.mgrid[:60, :90]
    images = [
        np.uint8(sum(200 * np.exp(-((column - x) ** 2 + (row - y) ** 2) / 5) for x, y in spots))
        for spots in truth
    ]
    trackpy.quiet()
    spots = trackpy.batch(images, 9, minmass=100, processes=1, engine="python")
    tracks = trackpy.link(spots, 5, memory=1, link_strategy="recursive")
    tables = [(spots, {}), (tracks, {"index": False}), (tracks, {"sep": ";", "decimal": ","})]
    for table, options in [*tables, (trackpy.filter_stubs(tracks, 2), {})]:
        table.to_csv(tmp_path / "tracks.csv", **options)
        points = fs.read_positions(tmp_path / "tracks.csv", scale=0.1, flip_y=60)
        assert points.count(axis=1)[:, 0].tolist() == [4, 4, 3, 4]
        found = fs.moments(points)
        for index, spots_drawn in enumerate(truth):
            upright = 0.1 * (spots_drawn * [1, -1] + [0, 60])
            assert_allclose(found.mean[index], upright.mean(axis=0), atol=0.01)
            assert_allclose(found.cov[index], np.cov(upright.T, bias=True), atol=0.03)
    assert_allclose(points[3] - points[0], [[0.45, -0.15]] * 4, atol=0.02)
