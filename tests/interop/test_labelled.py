"""Labelled arrays go by their labels wherever an array is taken."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow
import pytest
import xarray
from numpy.testing import assert_array_equal

import fastswarm as fs
from fastswarm._base.checks import finite_array, integer, number

POINTS = np.array([[20.0, 30.0], [180.0, 40.0], [50.0, 70.0]])
X, Y = POINTS.T
YX = pd.DataFrame({"y": Y, "x": X})
LABELLED = {
    "y first": YX,
    "other columns": YX.assign(mass=[3, 1, 2], frame=7, name=list("abc"), near=[[1], [], [0, 1]]),
    "units": pd.DataFrame({"Y (µm)": Y, "X (µm)": X}),
    "any names with x and y": pd.DataFrame({"cy": Y, "cx": X}),
    "row and column": pd.DataFrame({"row": Y, "col": X}),
    "no names": pd.DataFrame(POINTS),
    "other names": pd.DataFrame({"b": X, "a": Y}),
    "nullable": YX.convert_dtypes(),
    "nullable, no names": pd.DataFrame(POINTS).astype("Float64"),
    "Arrow-backed": YX.convert_dtypes(dtype_backend="pyarrow"),
    "transposed": YX.T,
    "Arrow": pyarrow.table({"y": Y, "x": X}),
    "records": YX.to_records(),
    "dictionary": {"y": Y, "x": X},
    "rows": [row for _, row in YX.iterrows()],
    "xarray": xarray.DataArray([Y, X], {"space": ["y", "x"]}, ("space", "particle")),
    "xarray's variables": YX.to_xarray(),
}


@pytest.mark.parametrize("name", LABELLED)
def test_x_comes_first_whatever_the_order(name):
    assert_array_equal(finite_array("positions", LABELLED[name], ("n", 2)), POINTS)


def test_moments_and_swarms_take_them():
    assert fs.moments(YX).mean == pytest.approx(POINTS.mean(axis=0))
    assert_array_equal(fs.moments([YX, YX[["x", "y"]]]).cov, [fs.moments(POINTS).cov] * 2)
    assert_array_equal(fs.Swarm(YX, fs.Box(200, 200)).positions, POINTS)
    gaps = pd.DataFrame({"y": [1, None, 3], "x": [5, 6, 9]}, dtype="Int64")
    assert fs.moments(gaps, skip_nan=True).mean.tolist() == [7, 2]
    with pytest.raises(fs.InputError, match=r"\[1, 1\] is NaN"):
        fs.moments(gaps)


def test_means_covariances_and_inputs_go_by_name_too():
    assert_array_equal(finite_array("mean", YX.mean()), POINTS.mean(axis=0))
    assert_array_equal(finite_array("goal_cov", YX.cov()), YX[["x", "y"]].cov())
    log = YX.assign(time=[0, 1, 2], uy=-1.0, ux=2.0)
    assert finite_array("inputs", log).tolist() == [[2, -1]] * 3


def test_frames_are_not_pooled_silently():
    both = pd.concat([YX, YX], ignore_index=True)
    for name in ("frame", "seconds"):
        with pytest.raises(fs.InputError, match=f"several frames, by its column '{name}'"):
            finite_array("positions", both.assign(**{name: [0, 0, 0, 1, 1, 1]}))
    with pytest.warns(UserWarning, match="'shot' may count frames"):
        finite_array("positions", both.assign(shot=[0, 0, 0, 1, 1, 1]))


def test_arrays_without_axes_are_numbers():
    for wrap in (np.array, xarray.DataArray):
        assert (number("a", wrap(2.5)), integer("a", wrap(3))) == (2.5, 3)
    for bad in (np.array(True), np.ma.masked, np.array("1"), np.timedelta64(1, "ns")):
        with pytest.raises(fs.InputError, match="must be a number"):
            number("a", bad)
    with pytest.raises(fs.InputError, match="at most"):
        integer("a", 10**5000)


def test_the_checks_import_no_table_library():
    code = "import sys, fastswarm._base.checks as c; c.real_array('p', {'x': [1], 'y': [2]}); "
    subprocess.run([sys.executable, "-c", code + "assert 'pandas' not in sys.modules"], check=True)
