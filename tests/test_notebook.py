"""What a notebook shows: pictures, tables, animations and the progress of long calls."""

import base64
import os
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import fastswarm as fs
from fastswarm.plots import _inline, animate

BOX = fs.Box(4, 2)
SETUP = """
import fastswarm as fs
from fastswarm._base import progress
from fastswarm.plots import animate

make = progress._Bar  # These calls are too quick for a bar, so it appears at once.
progress._Bar = lambda total, unit, delay, notebook: make(total, unit, 0, notebook)
progress._REFRESH_SECONDS = 1e-3

box = fs.Box(36, 20)
starts = fs.layouts.grid(36, box, pitch=1.6, jitter=0.5, replicas=2)
swarm = fs.Swarm(starts, box, fs.BoundaryLayer(1.7))
seen = swarm.copy().run([(0, -1)], dt=2, every=1, record="positions")
"""
COMPILING = """
from fastswarm.kernels.compiler import decorators, waiting

waiting._PATIENCE, waiting._notice.waited = 1e-9, 0.0
decorators.kernel(eval("lambda: 1"))()  # It has no file, so it is not cached.
"""


def drawn(swarm):
    picture = ElementTree.fromstring(swarm._repr_svg_())
    discs = [[float(c.get(k)) for k in ("cx", "cy", "r")] for c in picture.findall(".//{*}circle")]
    return np.array(discs), picture.find("{*}text").text


def test_a_swarm_is_drawn_to_scale_with_y_up():
    positions, radii = [[(1, 0.5), (3, 1.5)], [(2, 1), (2, 1)]], [[0.1, 0.4], [0.2, 0.2]]
    discs, caption = drawn(fs.Swarm(positions, BOX, radius=radii, collisions=False))
    assert np.allclose((discs - [2, 2, 0]) / 90, [[1, 1.5, 0.1], [3, 0.5, 0.4]])
    assert caption == "2 particles, time 0, replica 0 of 2"


def test_a_large_swarm_is_thinned_and_says_so():
    discs, caption = drawn(fs.Swarm(np.ones((10_000, 2)), BOX))
    assert len(discs) == 3000
    assert caption.startswith("3,000 of 10,000 particles")


@pytest.mark.parametrize("record", ["moments", "positions"])
def test_a_recording_is_a_short_table_of_moments(record):
    swarm = fs.Swarm([[(0.5, 0.5), (1.5, 1)], [(1, 0.5), (2, 1)]], BOX)
    table = swarm.run([(1, 0)], dt=1, every=0.01, record=record)._repr_html_()
    rows = np.array(re.findall("<td>(.*?)</td>", table), float).reshape(-1, 6)
    assert "11 of 101 samples, averaged over 2 replicas" in table
    assert np.allclose(rows[-1], [1, 2.25, 0.75, 0.25, 0.0625, 0.125])


def test_an_animation_is_still_a_number_and_its_name_stays_text(tmp_path, monkeypatch):
    path = tmp_path / "a&b.GIF"
    frames = animate(np.ones((2, 1, 2)), path, BOX, size=100)
    assert (frames, repr(frames), pickle.loads(pickle.dumps(frames))) == (2, "2", 2)
    assert base64.b64encode(path.read_bytes()).decode() in frames._repr_html_()
    monkeypatch.setattr(_inline, "_LARGEST", 10)
    assert "a&amp;b.GIF is too large" in frames._repr_html_()
    path.unlink()
    assert frames._repr_html_() is None


def test_an_animation_goes_by_labels(tmp_path):
    xarray = pytest.importorskip("xarray")
    plain = np.array([[(3.0, 0.5), (1, 1)], [(3.5, 0.5), (1, 1.5)]])
    swapped = xarray.DataArray(plain[..., ::-1], {"xy": ["y", "x"]}, ("frame", "particle", "xy"))
    for name, positions in (("plain.gif", plain), ("swapped.gif", swapped)):
        animate(positions, tmp_path / name, BOX, size=100)
    assert (tmp_path / "plain.gif").read_bytes() == (tmp_path / "swapped.gif").read_bytes()


@pytest.fixture
def cell(tmp_path):
    """Runs code in a real Jupyter kernel, and returns what each kind of message held."""
    pytest.importorskip("ipykernel")
    from jupyter_client import KernelManager

    def run(code):
        messages, shown = [], {}
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=600)
        assert reply["content"]["status"] == "ok", reply["content"]
        for message in messages:
            content = message["content"]
            shown.setdefault(message["msg_type"], []).append(content.get("data", content))
        return shown

    manager = KernelManager(transport="ipc", connection_file=str(tmp_path / "k.json"))
    manager.start_kernel(cwd=tmp_path, env=os.environ | {"IPYTHONDIR": str(tmp_path)})
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(120)
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@pytest.mark.skipif(os.name != "posix", reason="talks to the kernel through socket files")
def test_in_a_jupyter_kernel(cell):
    cell(SETUP)
    for code, kind, sign in [
        ("box", "image/svg+xml", "<path"),
        ("swarm", "image/svg+xml", "36 particles"),
        ("seen", "text/html", "3 samples"),
        ("fs.Plan([(1, 0)], box, [(1, 1)], [(2, 1)], method='<b>')", "text/html", "&lt;b&gt;"),
        ("animate(seen.positions[:, 0], 'a.gif', size=100)", "text/html", "data:image/gif"),
    ]:
        assert sign in cell(code)["execute_result"][0][kind], code

    for code, last in [
        ("fs.steer(swarm.copy(), [[6, 3], [3, 4]], max_time=1)", "2/2"),
        ("fs.steer(swarm.copy(), [[6, 3], [3, 4]], method='staged')", "2/2"),
        ("fs.place(fs.Swarm([(2, 2)], box), [(3, 3)])", "1/1"),
        ("fs.deliver(fs.Swarm([(2, 2)], box), (9, 9), within=3)", "1/1"),
        ("fs.plan_gather([[True] * 4] * 4, (0, 0), within=1)", ""),
    ]:
        shown = cell(code)
        assert len(shown["display_data"]) == 1, code
        assert last in shown["update_display_data"][-1]["text/html"], code

    assert "ompiling" in cell(COMPILING)["stream"][0]["text"]
