import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from scipy import ndimage

import fastswarm as fs
from fastswarm.interop._goals import read_goals
from fastswarm.interop.pictures._grid import redrawn

# An L, which any flip or turn would change.
MARKED = np.array([[1, 0], [1, 0], [1, 1]], dtype=bool)
POINTS = [[0, 0], [0, 1], [0, 2], [1, 0]]


def read(path, **options):
    points, kind = read_goals(path, **options)
    return sorted(points.tolist()), kind


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text", ["#.\n#.\n##\n", "\r\n#\r\n# \r\n##\r\n\r\n", "X_\rX_\rXX", "10\n10\n11", "█\n█\n██"]
)
def test_bitmaps(text, encoding, tmp_path):
    (tmp_path / "l.txt").write_bytes(text.encode(encoding))
    assert read(tmp_path / "l.txt") == (POINTS, "bitmap")


@pytest.mark.parametrize(
    "text", ["0 0\n0 1\n0 2\n1 0\n", "# L\ny;x\n0,0;0\n1,0;0\n2,0;0\n0,0;1\n", "0,0\n0,1\n0,2\n1,0"]
)
def test_tables(text, tmp_path):
    (tmp_path / "l.txt").write_text(text)
    assert read(tmp_path / "l.txt") == (POINTS, "table")


@pytest.mark.parametrize(
    ("name", "pixels"),
    [
        ("bits.png", ~MARKED),
        ("grey.bmp", np.where(MARKED, 100, 160).astype(np.uint8)),
        ("deep.png", np.where(MARKED, 20_000, 50_000).astype(np.uint16)),
        ("red.gif", np.where(MARKED[..., None], [255, 0, 0], 255).astype(np.uint8)),
        ("clear.png", (MARKED[..., None] * [0, 0, 0, 255]).astype(np.uint8)),
    ],
)
def test_images(name, pixels, tmp_path):
    Image.fromarray(pixels).save(tmp_path / name)
    assert read(tmp_path / name) == (POINTS, "image")
    assert read(tmp_path / name, invert=True, pitch=2)[0] == [[2, 2], [2, 4]]


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("a.txt", "##\n#?\n", r"line 2, column 2: '\?'"),
        ("a.txt", "#o\no#\n", "either could be the robots"),
        ("a.txt", "..\n..\n", "no robots"),
        ("a.txt", "", "no robots|empty"),
        ("a.csv", "x,y\n", "no rows of numbers"),
        ("a.csv", "1,0,1\n0,1,1\n1,1,0\n", "columns"),
        ("a.png", "##\n", "not an image"),
    ],
)
def test_unclear_files_are_refused(name, text, complaint, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(fs.InputError, match=complaint):
        read_goals(tmp_path / name)


def test_a_huge_image_is_refused(tmp_path):
    Image.new("1", (6000, 6000)).save(tmp_path / "huge.png")
    with pytest.raises(fs.InputError, match="6,000 x 6,000, and the limit"):
        read_goals(tmp_path / "huge.png")


def as_cells(points):
    columns, rows = points.astype(int).T
    cells = np.zeros((rows.max() + 1, columns.max() + 1), bool)
    cells[rows, columns] = True
    return cells[::-1]


def two_discs(ground, left, right):
    """Discs of radius 30 with smooth edges, in a picture 160 wide."""
    image = Image.new("RGBA", (640, 320), ground)
    for middle, colour in ((160, left), (480, right)):
        ImageDraw.Draw(image).ellipse([middle - 120, 40, middle + 119, 279], colour)
    return image.resize((160, 80), Image.Resampling.LANCZOS)


CLEAR = (0, 0, 0, 0)


@pytest.mark.parametrize(
    ("name", "ground", "left", "right", "invert"),
    [
        ("a.png", "white", "navy", "orange", False),
        ("a.png", "white", "black", "lightgrey", False),
        ("a.jpg", "white", "black", "yellow", False),
        ("a.png", "gold", "black", "white", False),
        ("a.png", "black", "blue", "white", True),
        ("a.png", CLEAR, "white", "white", False),
        ("a.png", CLEAR, "white", "orange", False),
        ("a.png", CLEAR, (0, 0, 0, 90), (255, 200, 200, 90), False),
    ],
)
def test_no_colour_vanishes(name, ground, left, right, invert, tmp_path):
    image = two_discs(ground, left, right)
    (image.convert("RGB") if name == "a.jpg" else image).save(tmp_path / name)
    points, _ = read_goals(tmp_path / name, invert=invert)
    for middle in (39.5, 119.5):
        disc = points[abs(points[:, 0] - middle) < 40]
        assert len(disc) == pytest.approx(np.pi * 30**2, rel=0.04)
        assert np.hypot(*(disc - [middle, 39.5]).T).max() < 32


def test_white_within_or_behind_a_clear_logo_is_paper(tmp_path):
    pixels = np.zeros((9, 9, 4), np.uint8)
    for outer, inner, count in (([0, 0, 200, 255], 255, 40), (255, [0, 0, 200, 255], 9)):
        pixels[1:8, 1:8], pixels[3:6, 3:6] = outer, inner
        Image.fromarray(pixels).save(tmp_path / "a.png")
        assert len(read_goals(tmp_path / "a.png")[0]) == count


def test_a_shaded_scan_gives_only_its_ink(tmp_path):
    page = np.linspace(170, 240, 60) + np.random.default_rng(0).normal(0, 4, (40, 60))
    page[10:20, 10:50] -= 140
    Image.fromarray(page.clip(0, 255).astype(np.uint8)).save(tmp_path / "a.png")
    assert len(read_goals(tmp_path / "a.png")[0]) == 400


def test_a_dark_background_is_pointed_out(tmp_path):
    two_discs("black", "white", "white").save(tmp_path / "a.png")
    with pytest.warns(UserWarning, match="dark background"):
        assert len(read_goals(tmp_path / "a.png")[0]) > 160 * 80 / 2


@pytest.mark.parametrize("robots", [40, 333, 20_000])
def test_a_logo_keeps_its_shape_with_any_number_of_robots(robots, tmp_path):
    two_discs(CLEAR, "orange", "navy").save(tmp_path / "a.png")
    points, _ = read_goals(tmp_path / "a.png", robots=robots, pitch=2)
    assert len(np.unique(points, axis=0)) == robots
    assert ndimage.label(as_cells(points / 2))[1] == 2
    # Each robot stands for an equal area, and the two discs have these variances.
    expected = np.array([15**2 + 40**2, 15**2]) * 4 * robots / (2 * np.pi * 30**2)
    np.testing.assert_allclose(points.var(axis=0), expected, rtol=0.2 if robots < 99 else 0.05)


def test_a_hairline_is_drawn_unbroken(tmp_path):
    image = Image.new("L", (600, 600), 255)
    ImageDraw.Draw(image).ellipse([10, 10, 590, 590], outline=0, width=2)
    image.save(tmp_path / "a.png")
    cells = as_cells(read_goals(tmp_path / "a.png", robots=100)[0])
    assert ndimage.label(cells, np.ones((3, 3)))[1] == 1
    assert 28 <= len(cells) <= 38  # A circle of 100 cells is 100 / 2.83 across.


@given(st.integers(1, 12), st.integers(1, 12), st.integers(1, 300), st.randoms())
def test_any_picture_takes_any_count(rows, columns, count, random):
    marked = np.array([random.random() < 0.3 for _ in range(rows * columns)])
    marked[0] = True
    assert redrawn(marked.reshape(rows, columns), count).sum() == count


def test_robots_must_be_a_count_for_a_picture(tmp_path):
    (tmp_path / "l.txt").write_text("#.\n#.\n##\n")
    assert read(tmp_path / "l.txt", robots=4)[0] == POINTS
    doubled = as_cells(read_goals(tmp_path / "l.txt", robots=16)[0])
    assert doubled.tolist() == MARKED.repeat(2, 0).repeat(2, 1).tolist()
    with pytest.raises(fs.InputError, match="at least 1"):
        read_goals(tmp_path / "l.txt", robots=0)
    (tmp_path / "l.txt").write_text("0 0\n0 1\n")
    with pytest.raises(fs.InputError, match="its rows set the number"):
        read_goals(tmp_path / "l.txt", robots=3)
