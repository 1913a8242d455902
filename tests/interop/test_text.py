import bz2
import gzip
import lzma

import pytest

from fastswarm import InputError
from fastswarm._base import text as _text
from fastswarm._base.text import read_text, read_toml

TEXT = "# größe in µm\nsize = 1.5\n"
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le"]


@pytest.fixture
def saved(tmp_path):
    def save(raw):
        (tmp_path / "file").write_bytes(raw)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", [*UNICODE, "utf-32-be", "cp1252"])
def test_every_encoding_and_line_end_gives_the_same_text(saved, encoding, end):
    path = saved(TEXT.replace("\n", end).encode(encoding))
    assert read_text(path) == TEXT
    assert read_toml(path) == {"size": 1.5}


def test_a_named_encoding_is_used_and_checked(saved):
    path = saved("a\nразмер\n".encode("cp1251"))
    assert read_text(path, "cp1251") == "a\nразмер\n"
    with pytest.raises(InputError, match="line 2: not valid utf-8"):
        read_text(path, "utf-8")
    with pytest.raises(InputError, match="unknown text encoding"):
        read_text(path, "klingon")


def test_a_toml_value_in_an_unknown_code_page_is_refused(saved):
    text = '# größe\nname = "größe"\n'
    assert read_toml(saved(text.encode("utf-16"))) == {"name": "größe"}
    with pytest.raises(InputError, match=r"line 2.*code page.*UTF-8"):
        read_toml(saved(text.encode("cp1252")))


@pytest.mark.parametrize(
    ("line", "hint"),
    [("a = “b”", "plain"), ("a = 1,5", "decimal point"), (r'a = "C:\data"', "single quotes")],
)
def test_toml_errors_name_the_line_and_the_cause(saved, line, hint):
    with pytest.raises(InputError, match=f"(?s)line 2.*{hint}"):
        read_toml(saved(f"ok = 1\n{line}\n".encode()))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a" + ".a" * 40_000 + " = 1", "more than 32 parts"),
        ("[" + "\"a\" . 'b'." * 20_000 + "c]", "more than 32 parts"),
        ("a = " + "9" * 5000, "longer than 400"),
        ("a = 0x" + "f_f" * 5000, "longer than 400"),
        ("a = " + "[{a=" * 100 + "1" + "}]" * 100, "nested too deeply"),
    ],
    ids=range(5),
)
def test_toml_that_would_overwhelm_the_parser_is_refused(saved, line, message):
    with pytest.raises(InputError, match=f"line 4: .*{message}"):
        read_toml(saved(f'ok = """\n"" \\"""\n"""  # it\'s\n{line}\n'.encode()))


def test_those_limits_spare_strings_and_comments(saved):
    long = "[" * 50 + "a." * 50 + "9" * 500
    text = f'a = \'{long}\' # {long}\nb = """\n{long}"""\nc = [{"1.5, " * 99}]'
    assert read_toml(saved(text.encode())) == {"a": long, "b": long, "c": [1.5] * 99}


def test_a_small_file_may_not_unpack_to_a_huge_one(saved):
    with pytest.raises(InputError, match="unpacks to over 33,554,432"):
        read_text(saved(bz2.compress(b"\n" * 2**20) * 900))


@pytest.mark.parametrize(("module", "name"), [(gzip, "gzip"), (bz2, "bz2"), (lzma, "xz")])
def test_text_is_unpacked_within_the_size_limit(saved, monkeypatch, module, name):
    packed = module.compress(TEXT.encode() * 100)
    assert read_text(saved(packed)) == TEXT * 100
    with pytest.raises(InputError, match=f"damaged {name}"):
        read_text(saved(packed[:-9]))
    monkeypatch.setattr(_text, "MAX_TEXT_BYTES", 1000)
    for raw in (packed, b"1" * 1001):
        with pytest.raises(InputError, match="more than 1,000 bytes"):
            read_text(saved(raw))


def test_what_is_not_text_is_refused(saved, tmp_path):
    with pytest.raises(InputError, match="spreadsheet"):
        read_text(saved(b"PK\x03\x04\x14\x00\x06\x00"))
    with pytest.raises(InputError, match=r"line 40001.*not text"):
        read_text(saved(b"1,2\n" * 40_000 + b"\0\0\0"))
    with pytest.raises(InputError, match="cannot read"):
        read_text(tmp_path / "absent")
