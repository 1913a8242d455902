"""Text files as editors and spreadsheets save them. Every text reader starts here."""

import codecs
import os
import re
import tomllib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import IO, Any

from fastswarm._base.errors import InputError
from fastswarm._base.resources import require_memory

PathLike = str | os.PathLike[str]

MAX_TEXT_BYTES = 2**30
MAX_TOML_BYTES = 2**26
_TOML_DEPTH = 32  # of keys and of brackets; tomllib's memory grows as the square of a key's parts
_TOML_DIGITS = 400  # more than any float needs

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# By the name of the module that unpacks it.
_PACKINGS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bz2": re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)"),
    "lzma": re.compile(rb"\xfd7zXZ\0"),
}
_TOML_TEXT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_LOOKALIKES = {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "−": "-", "–": "-", "\xa0": " "}


def open_binary(path: PathLike) -> IO[bytes]:
    """Open a file for reading, or say why that cannot be done."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}")
    try:
        return open(path, "rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The file's text, with no byte-order mark and with every line end as a newline.

    Without `encoding`, Unicode is recognised and anything else is read as Windows-1252. Code
    pages agree on digits and unaccented letters, so that choice never changes a number.
    """
    return _read(path, encoding, MAX_TEXT_BYTES)[0]


def split_lines(path: object, text: str) -> list[str]:
    """The text's lines, if there is memory for them and for a few cells of each."""
    require_memory(f"reading {path}", 2 * len(text) + 250 * text.count("\n"))
    return text.split("\n")


def read_start(path: PathLike, size: int) -> bytes:
    """The first bytes of a file, unpacked if it is compressed."""
    with open_binary(path) as file, _unpacked(path, file) as source:
        return source.read(size)


def require_plausible(path: object, packed: int, unpacked: int) -> None:
    """Refuse a small file that unpacks to a huge one. Measured data shrinks far less."""
    if unpacked > max(2**25, 500 * packed):
        raise InputError(
            f"{path} has {packed:,} bytes but unpacks to over {max(2**25, 500 * packed):,}. If "
            f"that is as it should be, save it without compression"
        )


def read_toml(path: PathLike) -> dict[str, Any]:
    """A TOML file in any encoding. A value that depends on the code page is refused."""
    text, guessed = _read(path, None, MAX_TOML_BYTES)
    _require_modest(path, text)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = _toml_hint(text, error, guessed)
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    if guessed and (word := re.search(r"\w*[^\x00-\x7f]\w*", repr(data))):
        code = (row.partition(" #")[0] for row in text.split("\n"))
        lines = (i for i, row in enumerate(code, 1) if word[0] in row and row.strip()[0] != "#")
        if line := next(lines, None):
            path = f"{path}, line {line}"
        raise InputError(
            f"{path}: the file is not Unicode, so what {word[0]!r} spells depends on its code "
            f"page. Save it as UTF-8."
        )
    return data


def _require_modest(path: PathLike, text: str) -> None:
    """Refuse what would cost the TOML parser gigabytes, or overflow its stack or its integers."""
    code = _TOML_TEXT.sub(lambda found: "s" + "\n" * found[0].count("\n"), text)

    def refuse(at: re.Match[str], cause: str) -> InputError:
        line = code.count("\n", 0, at.start()) + 1
        return InputError(f"{path}, line {line}: {cause}")

    if found := re.search(rf"(?<!\w)\w{{{_TOML_DIGITS + 1}}}", code):
        raise refuse(found, f"a number or a key is longer than {_TOML_DIGITS} characters")
    if found := re.search(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_TOML_DEPTH}}}", code):
        raise refuse(found, f"a key has more than {_TOML_DEPTH} parts")
    depth = 0
    for found in re.finditer(r"[][{}]", code):
        if (depth := depth + (1 if found[0] in "[{" else -1)) > _TOML_DEPTH:
            raise refuse(found, f"brackets are nested too deeply, beyond {_TOML_DEPTH} levels")


def _toml_hint(text: str, error: Exception, guessed: bool) -> str:
    """The offending line, with the usual causes: word processors, Windows paths, commas."""
    found = re.search(r"at line (\d+)", str(error))
    if not found:
        return ""
    line = text.split("\n")[int(found[1]) - 1]
    hint = f"\n    {line.strip()[:200]}"
    if guessed and not line.isascii() and "\\" in line:
        return f"{hint}\nThe file is in a code page. Save it as UTF-8."
    for typed, plain in _LOOKALIKES.items():
        if typed in line:
            return f"{hint}\nReplace the character {typed!r} by a plain {plain!r}."
    if "\\" in line:
        return f"{hint}\nWrite a Windows path in single quotes, or with forward slashes."
    if re.search(r"=\s*-?\d+,\d", line):
        return f"{hint}\nWrite numbers with a decimal point and no commas."
    return hint


def _read(path: PathLike, encoding: str | None, most: int) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    raw = _bytes(path, most)
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    encoding = encoding or _wide_encoding(raw)
    guessed = False
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown text encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if encoding:
            line = _newlines(raw[: error.start].decode(encoding, "replace")).count("\n") + 1
            raise InputError(f"{path}, line {line}: not valid {encoding}: {error.reason}") from None
        text, guessed = raw.decode("cp1252", "replace"), True
    # Joining files leaves marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = _newlines(text.replace("\ufeff", "")).removesuffix("\x1a")
    if control := _CONTROL.search(text, 0, 2**16) or ("\0" in text and _CONTROL.search(text)):
        line = text.count("\n", 0, control.start()) + 1
        kind = "a spreadsheet or an archive; save it as text" if raw[:2] == b"PK" else "not text"
        raise InputError(f"{path}, line {line}: found the byte {control[0]!r}: the file is {kind}")
    return text, guessed


def _bytes(path: PathLike, most: int) -> bytes:
    too_large = InputError(f"{path} holds more than {most:,} bytes of text, which is the limit")
    with open_binary(path) as file, _unpacked(path, file) as source:
        if (stored := os.fstat(file.fileno()).st_size) > most:
            raise too_large
        pieces: list[bytes] = []
        size = 0
        # In pieces, because neither a pipe nor a compressed stream says how long it is.
        while piece := source.read(2**22):
            pieces.append(piece)
            if (size := size + len(piece)) > most:
                raise too_large
            if source is not file and file.seekable():
                require_plausible(path, stored, size)
    return b"".join(pieces)


@contextmanager
def _unpacked(path: PathLike, file: IO[bytes]) -> Iterator[IO[bytes]]:
    start = file.peek(10)  # type: ignore[attr-defined]
    packing = next((name for name, mark in _PACKINGS.items() if mark.match(start)), None)
    if packing is None:
        yield file
        return
    # Imported late, because Python can be built without bz2 or lzma.
    module = import_module(packing)
    try:
        with module.open(file) as source:
            yield source
    except (EOFError, OSError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
        kind = packing.replace("lzma", "xz")
        raise InputError(f"{path} is a damaged {kind} file: {error}") from None


def _wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, known by where the zero bytes of ASCII characters fall."""
    head = raw[:4096]
    zeros = [head[i::4].count(0) / max(len(head[i::4]), 1) for i in range(4)]
    for name, high, low in (
        ("utf-32-le", (2, 3), 0),
        ("utf-32-be", (0, 1), 3),
        ("utf-16-le", (1, 3), 0),
        ("utf-16-be", (0, 2), 3),
    ):
        if min(zeros[i] for i in high) > (0.9 if "32" in name else 0.3) and zeros[low] < 0.1:
            return name
    return None


def _newlines(text: str) -> str:
    # CR CR LF is what a CSV writer leaves when Windows translates its line ends again.
    for end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(end, "\n")
    return text
