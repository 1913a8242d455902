"""How a text table is laid out: its delimiter, its header and where its data starts."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from fastswarm._base.errors import InputError
from fastswarm.interop.tables._numbers import MISSING, is_number

# None stands for runs of spaces and tabs. The earlier is the less likely to be an accident.
_DELIMITERS = ("\t", ";", ",", "|", None)
_HEAD_ROWS = 300
_HEAD_CELLS = 20_000  # after which a few rows of a wide table are enough
_LONGEST_LINE = 2**24

# A spreadsheet's error values begin with # too, and their rows must not vanish as comments.
_ERROR_VALUE = r"#(?:N/A|NAME\?|[A-Z/0]+!|#+[,;\t])"
_COMMENT = re.compile(rf"\s*(?!{_ERROR_VALUE})(?:\"?#+|%+|//|```)")
_WORD = re.compile(rf'"[^"]*"|(?!{_ERROR_VALUE})#.*|\S+')
# Digits may be powers (m s-1, m^2), end a name (ch1) or be the numerator of a unit (1/s).
_DIGITS_OF_NAMES = re.compile(r"ch\d+|\^-?\d\b|[^\W\d]-?\d\b|\b1/")

IsHeader = Callable[[Sequence[str]], bool]


class Row(NamedTuple):
    line: int
    cells: list[str]


class Dialect(NamedTuple):
    delimiter: str | None
    header: Row | None
    start: int  # the line of the first row of data
    width: int
    used: int  # the width without the columns at the end that have no name and no values


class LineError(InputError):
    """A fault whose line is known, but not yet its file."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def rows(
    lines: Sequence[str], delimiter: str | None, start: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each row from line `start` that is not blank or a comment."""
    numbered = enumerate(islice(lines, start - 1, None), start)
    blank = ' \t\xa0"' + (delimiter or "")
    for number, line in numbered:
        if not line[:1].isdigit() and (not line.strip(blank) or _COMMENT.match(line)):
            continue
        if delimiter is None and ('"' in line or "#" in line):
            yield number, [word.strip('"') for word in _WORD.findall(line) if not _is_note(word)]
        elif '"' in line and delimiter:
            yield number, _quoted(number, chain([line], (text for _, text in numbered)), delimiter)
        else:
            yield number, line.split(delimiter)


def _is_note(word: str) -> bool:
    return word.startswith("#") and bool(_COMMENT.match(word))


def _quoted(number: int, lines: Iterator[str], delimiter: str) -> list[str]:
    """One row with quotes, which may run over several lines but must not swallow data."""
    unclosed = "a quotation mark opens here and is not closed before the next row"
    reader = csv.reader((f"{s}\n" for s in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        raise LineError(number, unclosed) from None
    if reader.line_num > 1:
        inside = (part for cell in cells for part in cell.split("\n")[1:])
        if any(_is_data(part.split(delimiter), delimiter) for part in inside):
            raise LineError(number, unclosed)
    return cells


def _is_data(cells: Sequence[str], delimiter: str | None) -> bool:
    return sum(is_number(cell, delimiter) for cell in cells) >= 2


def filled(cells: Sequence[str]) -> int:
    """The number of cells, not counting empty ones at the end."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1].strip()), 0)


def find_layout(lines: Sequence[str], is_header: IsHeader) -> Dialect:
    if len(longest := max(lines, key=len)) > _LONGEST_LINE:
        raise LineError(lines.index(longest) + 1, f"longer than {_LONGEST_LINE:,} characters")
    delimiter, head = _delimiter(lines, is_header)
    if delimiter != "\t":
        return _dialect(lines, head, delimiter, is_header)
    # Tabs either separate cells, some of them empty, or only line the columns up.
    data = [row.cells for row in head if _is_data(row.cells, delimiter)]
    gaps = {tuple(not cell.strip() for cell in cells) for cells in data}
    aligned = len({len(" ".join(cells).split()) for cells in data}) == 1
    order = [None, "\t"] if aligned and len(gaps) > 1 else ["\t", None] if aligned else ["\t"]
    errors = {}
    for choice in order:
        try:
            return _dialect(lines, _head(lines, choice), choice, is_header)
        except LineError as error:
            errors[choice] = error
    raise errors["\t"]


def _head(lines: Sequence[str], delimiter: str | None) -> list[Row]:
    head, cells = [], 0
    for row in islice(rows(lines, delimiter), _HEAD_ROWS):
        head.append(Row(*row))
        if (cells := cells + len(row[1])) > _HEAD_CELLS and len(head) >= 10:
            break
    return head


class _Trial(NamedTuple):
    """What the first rows look like when split at one delimiter."""

    delimiter: str | None
    head: list[Row]
    named: bool  # a header stands above numbers
    data_rows: int
    digits: int  # in cells that are numbers


def _try(lines: Sequence[str], delimiter: str | None, is_header: IsHeader) -> _Trial:
    head = _head(lines, delimiter)
    cells = {row.line: [c for c in row.cells if is_number(c, delimiter)] for row in head}
    data = {line: "".join(numbers) for line, numbers in cells.items() if len(numbers) >= 2}
    last = max(data, default=0)
    named = any(is_header(row.cells) for row in head if row.line < last and row.line not in data)
    return _Trial(delimiter, head, named, len(data), sum(map(str.isdigit, "".join(data.values()))))


def _best(trials: list[_Trial]) -> _Trial:
    trials = [t for t in trials if t.named and t.delimiter] or trials
    most = max(trial.data_rows for trial in trials)
    best, *others = (trial for trial in trials if 2 * trial.data_rows > most)
    # In "1,5 2,5" commas leave numbers at both ends, but only spaces account for every digit.
    if best.delimiter == "," and others and others[-1].digits > best.digits:
        return others[-1]
    return best


def _delimiter(lines: Sequence[str], is_header: IsHeader) -> tuple[str | None, list[Row]]:
    """The delimiter, and the first rows."""
    trials, broken = [], None
    for delimiter in _DELIMITERS:
        try:
            trials.append(_try(lines, delimiter, is_header))
        except LineError as error:
            broken = broken or error
    if trials := [trial for trial in trials if trial.data_rows]:
        return _best(trials)[:2]
    if broken:
        raise broken
    if not (head := _head(lines, None)):
        raise LineError(1, "the file is empty, or holds only comments")
    line = next((row.line for row in head[1:] if re.search(r"\d", "".join(row.cells))), None)
    if line is None:
        raise LineError(head[-1].line, "the table has no rows of numbers")
    raise LineError(line, f"expected two or more numbers, but found {lines[line - 1][:80]!r}")


def _dialect(
    lines: Sequence[str],
    head: list[Row],
    delimiter: str | None,
    is_header: IsHeader,
) -> Dialect:
    data = [row for row in head if _is_data(row.cells, delimiter)]
    if not data:
        raise LineError(head[0].line, "the table has no rows of numbers")
    numeric = {row.line for row in data}
    text = [_join_units(row, delimiter) for row in head if row.line not in numeric]
    if named := [row for row in text if is_header(row.cells)]:
        first = next((row for row in data if row.line > named[0].line), None)
        if first is None:
            raise LineError(named[0].line, "the header has no rows of numbers below it")
        above = [row for row in named if row.line < first.line]
        fitting = [row for row in above if _fits(row.cells, first.cells)]
        if fitting:
            return _below(fitting[-1], first, head, delimiter)
        if _has_row_names(lines, above[-1], first):
            return _below(Row(above[-1].line, ["", *above[-1].cells]), first, head, delimiter)
        if header := _header_above(lines, first, delimiter, is_header):
            return _below(header, first, head, delimiter)
        # A title may well mention x and y; a row of the table's own kind may not be passed over.
        if delimiter or len(first.cells) > 2 or not _is_prose(above[-1].cells):
            raise width_error(first, above[-1], delimiter)
    return _unnamed(lines, head, data, delimiter, is_header)


def _has_row_names(lines: Sequence[str], header: Row, first: Row) -> bool:
    """R's write.table quotes names, and starts each row with one that the header leaves out."""
    quoted = all(f'"{name}"' in lines[header.line - 1] for name in header.cells)
    named = re.match(r'"[^"]*"[ \t,;][^"]', lines[first.line - 1])
    return quoted and bool(named) and len(first.cells) == len(header.cells) + 1


def _is_prose(words: Sequence[str]) -> bool:
    return any(word.lower() in ("and", "of", "the", "in", "for") for word in words)


def _join_units(row: Row, delimiter: str | None) -> Row:
    """Spaces split 'x (mm)' and 'x / mm' apart; put them together again."""
    if delimiter:
        return row
    line = "\0".join(row.cells)
    line = re.sub(r"\0([(\[][^)\]]*[)\]])|\0/\0", lambda m: m[0].replace("\0", " "), line)
    cells = line.split("\0")
    return row if cells[0][:1] in "([" else Row(row.line, cells)


def _fits(names: Sequence[str], cells: Sequence[str]) -> bool:
    return len(names) == len(cells) or filled(cells) <= filled(names) <= len(cells)


def _measure(delimiter: str | None, header: Row | None, start: int, first: Row) -> Dialect:
    used = max(filled(first.cells), filled(header.cells) if header else 0)
    if header:
        header = Row(header.line, header.cells + [""] * (len(first.cells) - len(header.cells)))
    return Dialect(delimiter, header, start, len(first.cells), used)


def width_error(row: Row, model: Row, delimiter: str | None) -> LineError:
    count, wanted = len(row.cells), len(model.cells)
    hint = ""
    if count > wanted and delimiter == ",":
        hint = ". If numbers hold commas, quote them or separate the cells with semicolons"
    elif count == wanted + 1:
        hint = ". If the first column numbers the rows, give it a name too"
    return LineError(row.line, f"{count} cell(s), but line {model.line} has {wanted}{hint}")


def _below(header: Row, first: Row, head: list[Row], delimiter: str | None) -> Dialect:
    """The layout under a header. Rows of units or of longer names may come before the data."""

    def pattern(row: Row) -> list[bool]:
        return [is_number(cell, delimiter) for cell in row.cells]

    for row in head:
        if row.line < header.line and pattern(row) == pattern(first):
            raise LineError(
                row.line,
                f"this looks like data, but the header is on line {header.line}. If it is not "
                f"data, put # before it",
            )
    start = next(r.line for r in head if r.line > header.line and not _is_caption(r.cells))
    return _measure(delimiter, header, start, first)


def _is_caption(cells: Sequence[str]) -> bool:
    """Whether a row holds only words, such as units, and so cannot be damaged data."""
    words = [cell.strip().lower() for cell in cells if cell.strip()]
    if any(word in MISSING or word.startswith(("#", "inf")) for word in words):
        return False
    return not any(re.search(r"\d", _DIGITS_OF_NAMES.sub("", word)) for word in words)


def _unnamed(
    lines: Sequence[str],
    head: list[Row],
    data: list[Row],
    delimiter: str | None,
    is_header: IsHeader,
) -> Dialect:
    """The layout when no row names the columns that are wanted."""
    width = Counter(len(row.cells) for row in data[::-1]).most_common(1)[0][0]
    # A title may hold numbers too, among its words.
    first = next(
        row
        for row in data
        if len(row.cells) == width or sum(cell.isalpha() for cell in row.cells) < 2
    )
    titles = [row for row in head if row.line < first.line]
    for row in titles:
        text = "".join(row.cells)
        begins = any(re.match(r"\s*[+-]?[.,]?\d", cell) for cell in row.cells)
        absent = all(cell.strip().lower() in MISSING for cell in row.cells)
        bare = re.search(r"\d", text) and not re.search(r"[^\W\deE]", text)
        if absent or bare or (begins and len(row.cells) == width):
            raise LineError(
                row.line,
                f"{lines[row.line - 1][:80]!r} is neither a header nor a full row of numbers. If "
                f"it is a title, put # before it",
            )
    header = _header_above(lines, first, delimiter, is_header)
    if header is None:
        for row in reversed([_join_units(row, delimiter) for row in titles]):
            # Words that a blank line parts from the data are a title.
            near = all(line.strip() for line in lines[row.line : first.line])
            if near and _fits(row.cells, first.cells) and sum(map(bool, row.cells)) >= 2:
                header = row
    return _measure(delimiter, header, first.line, first)


def _header_above(
    lines: Sequence[str], first: Row, delimiter: str | None, is_header: IsHeader
) -> Row | None:
    """A header written as a comment, as NumPy does, or with another delimiter than the data's."""
    for number in range(first.line - 1, 0, -1):
        line = lines[number - 1]
        line = line[mark.end() :] if (mark := _COMMENT.match(line)) else line
        for text in (line, line.rpartition(":")[2].strip(" ()")):
            ways = [_join_units(Row(number, text.split(d)), d) for d in (delimiter, *_DELIMITERS)]
            for row in (*ways, Row(number, re.split(r"\s{2,}", text.strip()))):
                if _fits(row.cells, first.cells) and is_header(row.cells):
                    return row
    return None
