"""The same two frames, as trackers, spreadsheets and pandas store them."""

import bz2
import io
import lzma
import pickle
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pytest
from numpy.testing import assert_array_equal

import fastswarm as fs
from fastswarm.interop import _frames, read_frames, read_goals

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FRAMES = [[[1.5, 2], [3, 7]], [[4, 2.5], [8, 5]]]
ROWS = [(f, i, x, y) for f, frame in enumerate(FRAMES) for i, (x, y) in enumerate(frame)]
TRACKS = pd.DataFrame(ROWS, columns=["frame", "particle", "x", "y"]).iloc[::-1, ::-1]
WIDE = pd.DataFrame(
    np.reshape(FRAMES, (2, 4)),
    columns=pd.MultiIndex.from_product([["net"], ["a", "b"], ["centre"], ["x", "y"]]),
)


def long(header, row, times=(0, 1)):
    return (
        header + "\n" + "".join(row.format(t=times[f], i=i, x=x, y=y) + "\n" for f, i, x, y in ROWS)
    )


def wide(header, row):
    rows = (row.format(*np.ravel(frame), t=t) for t, frame in enumerate(FRAMES))
    return "\n".join([header, *rows])


def xyz(comment, row):
    return "".join(
        f"2\n{comment.format(t=t)}\n"
        + "".join(row.format(i=i, x=x, y=y) + "\n" for i, (x, y) in list(enumerate(frame))[order])
        for t, frame in enumerate(FRAMES)
        for order in [slice(None, None, -1 if "id:" in comment else 1)]
    )


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


TRACKMATE = long(
    "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME,MEAN_INTENSITY_CH10,AREA\n"
    "Label,Spot ID,Track ID,X,Y,T,Frame,Mean intensity ch10,Area\n"
    "Label,Spot ID,Track ID,X,Y,T,Frame,Mean ch10,Area\n"
    ",,,( ),( ),(frame),,(counts),( ^2)",
    "ID{t}{i},{t}{i},{i},{x},{y},{t}.0,{t},9,9",
)
CLOCKS = ["seconds", "Time index", "elapsed_time_s", "frameIdx", "t_ms", "Zeit [s]", "Iteration"]
TEXTS = {
    **{name: long(f"{name},x,y", "{t},{x},{y}", (0, 0.04)) for name in CLOCKS},
    "dates": long("time,x,y", "2024-03-0{t}T10:00:00Z,{x},{y}", (8, 9)),
    "time of day": long("clock;x;y", "{t};{x};{y}", ("9:59:59,5", "10:00:00")),
    "TrackMate 7": TRACKMATE,
    "numbered": wide("seconds,x1,y1,x2,y2", "{t},{0},{1},{2},{3}"),
    "out of order": wide("t,x10,y10,x9,y9", "{t},{2},{3},{0},{1}"),
    "no time": wide("y_0 y_1 x_0 x_1", "{1} {3} {0} {2}"),
    "velocities too": wide("t,x1,y1,vx1,vy1,x2,y2,x2_vel,y2_vel", "{t},{0},{1},0,0,{2},{3},0,0"),
    "AnimalTA": wide(
        "Frame;Time;X_Arena0_Ind0;Y_Arena0_Ind0;X_Arena1_Ind0;Y_Arena1_Ind0",
        "{t};9;{0};{1};{2};{3}",
    ).replace(".", ","),
    "named": wide("t,red.x (mm),red.y (mm),blue.x (mm),blue.y (mm)", "{t},{0},{1},{2},{3}"),
    "camel case": wide("t,bot1PosX,bot1PosY,bot2PosX,bot2PosY", "{t},{0},{1},{2},{3}"),
    "pandas' copies": wide("t,x,y,x.1,y.1", "{t},{0},{1},{2},{3}"),
    "headings": wide("\tmass A\t\tmass B\t\nt\tx\ty\tx\ty", "{t}\t{0}\t{1}\t{2}\t{3}"),
    "DeepLabCut": wide(
        "scorer,n,n,n,n,n,n\nbodyparts,a,a,a,b,b,b\ncoords,x,y,likelihood,x,y,likelihood",
        "{t},{0},{1},0.9,{2},{3},0.8",
    ),
    "XYZ": xyz("frame {t}", "Ar {x} {y} 0"),
    "XYZ of LAMMPS": xyz("Atoms. Timestep: {t}00", "1 {x} {y} 0"),
    "XYZ, no comment": xyz("", " C\t{x}\t{y}"),
    "extended XYZ": xyz("Properties=id:I:1:velo:R:3:pos:R:3 Time={t}", "{i} 9 9 9 {x} {y} 0"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_gives_two_frames_of_two(path, name):
    for pack in (bytes, bz2.compress, lzma.compress):
        path.write_bytes(pack(TEXTS[name].encode()))
        assert fs.read_positions(path).tolist() == FRAMES


def test_times_are_labels(path):
    for name, labels in (
        ("dates", [0, 86400]),
        ("time of day", [0, 0.5]),
        ("XYZ of LAMMPS", [0, 100]),
    ):
        path.write_text(TEXTS[name])
        assert read_frames(path).labels.tolist() == labels


def test_any_of_trackmates_headers_names_a_column(path):
    path.write_text(TRACKMATE)
    for columns in ({"frame": "POSITION_T"}, ("POSITION_X", "POSITION_Y"), ("X", "Y", "T")):
        assert fs.read_positions(path, columns=columns).tolist() == FRAMES


@pytest.mark.parametrize(
    "text",
    [
        long("shot,x,y", "{t},{x},{y}"),
        long("file,x,y", "img{t}.png,{x},{y}"),
        long("k,x,y", "{i},{x},{y}"),  # one path after another
    ],
)
def test_an_unknown_column_that_runs_like_frames_is_pointed_out(path, text):
    path.write_text(text)
    with pytest.warns(UserWarning, match="may count frames"):
        assert fs.read_positions(path).shape == (4, 2)
    assert fs.read_positions(path, columns={"frame": None}).shape == (4, 2)


def test_other_columns_make_no_frames_and_no_warning(path):
    path.write_text(long("type,seconds,lifetime,x,y", "{t},30,{x},{x},{y}"))
    assert fs.read_positions(path).shape == (4, 2)


def test_a_clock_that_cannot_be_read_is_not_passed_over(path):
    path.write_text(TEXTS["seconds"].replace("\n0,", "\n#DIV/0!,", 1))
    with pytest.raises(fs.InputError, match="line 2: the frame column 'seconds' holds '#DIV/0!'"):
        fs.read_positions(path)
    path.write_text(long("datetime,x,y", "1/{t}/24 10:0{i},{x},{y}"))
    with pytest.warns(UserWarning, match="'datetime' may count frames"):
        fs.read_positions(path)


def test_a_track_may_split(path):
    path.write_text(long("Time,TrackID,Position X,Position Y", "{t},1000,{x},{y}"))
    with pytest.warns(UserWarning, match="line 3: 'TrackID' is 1000 twice"):
        assert fs.read_positions(path).tolist() == FRAMES


def test_wide_tables_in_doubt(path):
    row = "{t},{0},{1},0,0,{2},{3},0,0"
    for header in (
        "t,head_x1,head_y1,tail_x1,tail_y1,head_x2,head_y2,tail_x2,tail_y2",
        "individuals,a,a,a,a,b,b,b,b\nbodyparts"
        + ",head,head,tail,tail" * 2
        + "\ncoords"
        + ",x,y" * 4,
    ):
        path.write_text(wide(header, row))
        with pytest.raises(fs.InputError, match="several points for each particle"):
            fs.read_positions(path)
        assert fs.read_positions(path, columns=("*head*x*", "*head*y*")).tolist() == FRAMES
    path.write_text(long("frame,x1,y1,x2,y2", "{t},{x},{y},9,9"))  # the corners of boxes
    with pytest.raises(fs.InputError, match="line 3: 'frame' repeats"):
        fs.read_positions(path)
    path.write_text(TEXTS["no time"])
    with pytest.warns(UserWarning, match="one particle's path"):
        fs.read_positions(path, columns=("x_0", "y_0"))
    path.write_text("t,x1,y1,x2,y2\n1,1,2,NA,NA\n0,3,4,5,6\n")
    assert fs.read_positions(path).tolist() == [[[3, 4], [5, 6]], [[1, 2], [None, None]]]


def test_a_table_under_a_count_is_not_xyz(path):
    path.write_text(long("4\nframe id x y", "{t} {i} {x} {y}"))
    assert fs.read_positions(path).tolist() == FRAMES
    path.write_text(xyz("atom x y z", "C {x} {y} 0"))
    assert fs.read_positions(path).tolist() == FRAMES


def test_xyz_cut_short_or_claiming_too_much_is_refused(path):
    for text in (TEXTS["XYZ"].rsplit("Ar", 1)[0], "999999999999\n\nAr 1 2 3\n"):
        path.write_text(text)
        with pytest.raises(fs.InputError, match="cut short"):
            fs.read_positions(path)


def to_excel(table, path):
    with path.open("wb") as file:
        table.to_excel(file, engine="openpyxl", startrow=2, startcol=1)


STORES = {
    "memory": lambda table, path: table,
    "Parquet": lambda table, path: table.to_parquet(path),
    "Excel": to_excel,
    "fixed": lambda table, path: table.to_hdf(path, key="run/a"),
    "table": lambda table, path: table.to_hdf(path, key="a", format="table", complevel=1),
}
TABLES = {
    "plain": TRACKS,
    "indexed by frame": TRACKS.set_index("frame"),
    "frame twice": TRACKS.set_index("frame", drop=False),
    "MultiIndex": TRACKS.set_index(["particle", "frame"]),
    "dates": TRACKS.assign(frame=pd.to_datetime(TRACKS.frame, unit="s"), note="text"),
    "names": TRACKS[::-1].assign(particle=list("abab")),
    "wide": pd.DataFrame(np.reshape(FRAMES, (2, 4)), columns=["x1", "y1", "x2", "y2"]),
    "DeepLabCut": WIDE,
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("store", STORES)
def test_tables_however_pandas_stores_them(path, store, table):
    source = STORES[store](TABLES[table], path)
    assert fs.read_positions(path if source is None else source).tolist() == FRAMES


def test_tables_in_memory(path):
    gaps = TRACKS.convert_dtypes()
    gaps.loc[0, ["x", "y"]] = pd.NA
    gaps.to_parquet(path)
    for source in (gaps, pyarrow.table(gaps), path):
        assert fs.read_positions(source).tolist() == [[[None, None], FRAMES[0][1]], FRAMES[1]]
    before = TRACKS.copy()
    assert fs.read_positions(TRACKS, frame=1, scale=2, flip_y=True).tolist() == [[8, -5], [16, -10]]
    assert TRACKS.equals(before)
    assert fs.read_positions(pd.DataFrame(FRAMES[0])).tolist() == FRAMES[0]
    with pytest.raises(fs.InputError, match="the table: 'x' must hold real numbers"):
        fs.read_positions(TRACKS.assign(x="left"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name", ["PandasHDFStore", "PandasHDFStoreBig", "PandasHDFStoreSingleNode"]
)
def test_trackpys_stores(path, name):
    import trackpy

    with getattr(trackpy, name)(str(path)) as store:
        for _, rows in TRACKS.assign(frame=TRACKS.frame + 9).groupby("frame"):
            store.put(rows)
    assert fs.read_positions(path).tolist() == FRAMES


def test_blosc(path):
    pytest.importorskip("hdf5plugin")
    table = pd.DataFrame({"y": np.arange(999.0), "x": 2.0})
    table.to_hdf(path, key="a", complib="blosc", complevel=5)
    assert_array_equal(fs.read_positions(path), table[["x", "y"]])


class _Prints:
    def __reduce__(self):
        return print, ("unpickled",)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("layout", ["fixed", "table"])
def test_nothing_in_pandas_hdf5_is_unpickled(path, layout, capsys):
    table = TRACKS.assign(extra=_Prints() if layout == "fixed" else "a")
    table.to_hdf(path, key="a", format=layout)
    with h5py.File(path, "a") as file:
        for name in ("non_index_axes", "info", "TITLE"):
            file["a"].attrs[name] = np.bytes_(pickle.dumps(_Prints(), 0))
    assert fs.read_positions(path).tolist() == FRAMES
    assert capsys.readouterr().out == ""
    pickle.loads(pickle.dumps(_Prints(), 0))
    assert capsys.readouterr().out == "unpickled\n"


def test_a_pickled_frame_column_is_not_passed_over(path):
    TRACKS.astype({"frame": str}).to_hdf(path, key="a")
    with pytest.raises(fs.InputError, match="'frame' is pickled"):
        fs.read_positions(path)


def test_one_of_several_tables_or_sheets(path):
    TRACKS.to_hdf(path, key="first")
    TRACKS.assign(x=0).to_hdf(path, key="second")
    book = path.with_suffix(".xlsx")
    with pd.ExcelWriter(book) as writer:
        pd.DataFrame({"setting": [1, 2]}).to_excel(writer, sheet_name="notes")
        TRACKS.to_excel(writer, sheet_name="first")
    assert fs.read_positions(book).tolist() == FRAMES
    with pd.ExcelWriter(book, mode="a") as writer:
        TRACKS.assign(x="oops").to_excel(writer, sheet_name="second")
    for source in (path, book):
        with pytest.raises(fs.InputError, match=r"`dataset`.*'first', 'second'"):
            fs.read_positions(source)
        assert fs.read_positions(source, dataset="first").tolist() == FRAMES
    with pytest.raises(fs.InputError, match="sheet 'second', line 2: x is 'oops'"):
        fs.read_positions(book, dataset="second")


def test_sizes_are_checked_before_reading(path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["XFD1"] = book.active["A9000"] = 1
    book.save(path)
    with pytest.raises(fs.InputError, match="spans more than the limit"):
        fs.read_positions(path)
    monkeypatch.setattr(_frames, "MAX_POINTS", 900)
    for store in ("Parquet", "fixed", "table"):
        path.unlink()
        STORES[store](pd.DataFrame({"x": np.zeros(901), "y": 0.0}), path)
        with pytest.raises(fs.InputError, match="901 points is more than the limit"):
            fs.read_positions(path)


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


FOREIGN = [
    (
        b'<?xml version="1.0"?>\n<TrackMate version="7">\n<Spot X="1" />',
        "TrackMate XML.*spots as CSV",
    ),
    ('<svg width="5">\n<path d="M 1 2 3 4"/></svg>'.encode("utf-16"), "SVG drawing.*PNG"),
    (b"title\n\n2 atoms\n\n0 9 xlo xhi\n\nAtoms\n\n1 1 1 2 0\n", "LAMMPS data file.*write_dump"),
    (b'{"x": [1, 2], "y": [3, 4]}', "JSON file.*CSV"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", r"Excel 97.*\.xlsx"),
    (zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet"), "OpenDocument"),
    (zipped(table="x,y\n1,2\n"), "zip archive. Unpack"),
    (pickle.dumps([[1, 2]]), "pickle"),
    (lzma.compress(b"X\n\0\0\0\3"), "R data file"),
    (b"%PDF-1.4\n1 0 obj\n<< /Length 5 >>\n", "PDF"),
    (b"T\0\0\0CORD\1\0\0\0", "DCD"),
]


@pytest.mark.parametrize(("content", "message"), FOREIGN, ids=[m[:5] for _, m in FOREIGN])
def test_a_foreign_format_is_named_with_what_to_export(path, content, message):
    path.write_bytes(content)
    for read in (fs.read_positions, read_goals):
        with pytest.raises(fs.InputError, match=message):
            read(path)
