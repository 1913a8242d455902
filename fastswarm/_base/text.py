"""Text files as editors and spreadsheets save them. Every text reader starts here."""

import codecs
import gzip
import os
import re
import tomllib
import zlib
from typing import IO, Any

from fastswarm._base.errors import InputError

PathLike = str | os.PathLike[str]

MAX_TEXT_BYTES = 2**30

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_GZIP = b"\x1f\x8b"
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
    return _read(path, encoding)[0]


def read_toml(path: PathLike) -> dict[str, Any]:
    """A TOML file in any encoding. A value that depends on the code page is refused."""
    text, guessed = _read(path, None)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = _toml_hint(text, error, guessed)
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    except RecursionError:
        raise InputError(f"{path} is not valid TOML: it is nested too deeply") from None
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


def _read(path: PathLike, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    raw = _bytes(path)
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
        kind = "a spreadsheet or an archive; save it as CSV" if raw[:2] == b"PK" else "not text"
        raise InputError(f"{path}, line {line}: found the byte {control[0]!r}: the file is {kind}")
    return text, guessed


def _bytes(path: PathLike) -> bytes:
    too_large = InputError(
        f"{path} holds more than {MAX_TEXT_BYTES:,} bytes of text; use a binary format"
    )
    with open_binary(path) as file:
        if os.fstat(file.fileno()).st_size > MAX_TEXT_BYTES:
            raise too_large
        packed = file.peek(2)[:2] == _GZIP  # type: ignore[attr-defined]
        source = gzip.GzipFile(fileobj=file) if packed else file
        pieces: list[bytes] = []
        size = 0
        try:
            # In pieces, because neither a pipe nor a gzip stream says how long it is.
            while piece := source.read(2**22):
                pieces.append(piece)
                if (size := size + len(piece)) > MAX_TEXT_BYTES:
                    raise too_large
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"{path} is a damaged gzip file: {error}") from None
    return b"".join(pieces)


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
