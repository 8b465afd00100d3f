"""Find the table in a file: its delimiter, its header, and where its notes begin."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from ...core.errors import LakefishError, shown
from .cells import GAP, Cell, Reader
from .files import Row

# Two spaces stand for any wider gap, as between columns whose names have spaces in them.
_DELIMITERS = ("\t", ";", ",", "|", "  ", " ")
_WORD = r'"([^"]*)"|([^ \t]+)'
_PHRASE = r'"([^"]*)"(?! \S)|([^ \t]+(?: [^ \t]+)*)'
_SAMPLE = 200  # rows on which each delimiter is tried
_SUMMARY = re.compile(r"(grand |sub ?)?(totals?|sum|mean|average|median)\b", re.IGNORECASE)
_REMARK = re.compile(r"[#*†]|(notes?|sources?)\b|[^\d:][^:]*:( |$)", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|%|(k|m)?[gtm]|ton(ne)?s|yr|units?|\w{1,6}/\w{1,6}|", re.IGNORECASE
)
_RULE = set("-=_+:| ")  # of a line that is drawn across the table

Line = tuple[int, list[Cell]]


@dataclass(frozen=True)
class Layout:
    """The names of the columns, the rows of data, and the rows that were left out."""

    header: Line
    body: list[Line]
    skipped: list[Line]


def split(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    """Give each row's cells. With ``strict``, refuse a quoted cell that swallows rows of data."""
    lines = io.StringIO(text, newline=None)
    if not delimiter.strip(" "):
        word = _PHRASE if delimiter[1:] else _WORD
        for number, line in enumerate(lines, 1):
            yield number, [quoted or bare for quoted, bare in re.findall(word, line.strip())]
        return
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            swallowed = (re.search(rf"\n\d.*{re.escape(delimiter)}", cell) for cell in cells)
            if strict and reader.line_num > number and any(swallowed):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise LakefishError(
            f"Row {number:,} opens a quotation mark that runs on over the rows below. Close it."
        ) from None


def lines_of(rows: Iterator[Row] | list[Row], read: Reader) -> list[Line]:
    """Return the rows that have something in them, without their empty cells on the right."""
    lines = []
    for number, raw in rows:
        cells = list(map(read, raw))
        whole = "".join(cell.text for cell in cells)
        if whole and not (set(whole) <= _RULE and any(c.kind == "text" for c in cells)):
            lines.append((number, cells))
    return lines


def delimiter_of(text: str, read: Reader, header: int | None, named: int) -> str:
    """Return the delimiter that gives a header, and puts the most digits into numbers below it.

    ``named`` is the number of columns, if the user has named them. In a tie, a header as wide
    as the rows below it wins, and then more numbers.
    """

    def merit(delimiter: str) -> tuple[bool, int, bool, int]:
        lines: list[Line] = []
        with suppress(LakefishError):
            for row in islice(split(text, delimiter, strict=False), _SAMPLE + (header or 0)):
                lines += lines_of([row], read)
        names = named
        with suppress(LakefishError):
            number, words = _header(lines, header)
            lines, names = [line for line in lines if line[0] > number], named or len(words)
        values = [cell.text for _, cells in lines for cell in cells if cell.is_value]
        widths = [_width(cells) for _, cells in lines if any(cell.is_value for cell in cells)]
        usual = max(widths, key=widths.count, default=0)
        digits = sum(map(str.isdigit, "".join(values)))
        tidy = bool(widths) and max(widths) == len(lines[0][1]) == names
        return 0 < usual <= names, digits, tidy, len(values)

    return max(_DELIMITERS, key=merit)


def _width(cells: list[Cell]) -> int:
    return max((k + 1 for k, cell in enumerate(cells) if cell.text), default=0)


def cell_at(cells: list[Cell], column: int) -> Cell:
    return cells[column] if column < len(cells) else GAP


def _numeric_columns(lines: list[Line]) -> set[int]:
    """Return the columns that have a value in most of the rows that have any."""
    rows = [[k for k, cell in enumerate(cells) if cell.is_value] for _, cells in lines]
    counts = Counter(k for row in rows for k in row)
    if not counts:
        raise LakefishError(
            "The file has no rows of numbers. If it should, say how they are split: delimiter=."
        )
    return {k for k, count in counts.items() if 2 * count > max(counts.values())}


def _header(lines: list[Line], given: int | None) -> Line:
    """Return the last row above the data that has a word over each column of numbers."""
    if given is not None:
        for line in (line for line in lines if line[0] == given):
            return line
        raise LakefishError(f"header is {given:,}, but that row is empty. Rows count from 1.")
    numeric, found = _numeric_columns(lines), None
    named = numeric - {0} or numeric  # pandas and R leave their row numbers without a name
    for line in lines:
        cells = line[1]
        first = next(cell for cell in cells if cell.text)
        own = [cell_at(cells, k) for k in named]
        values = sum(cell_at(cells, k).is_value for k in numeric)
        if not values and all(cell.text for cell in own) and any(c.kind == "text" for c in own):
            remark = found and first.text[0] == "#" and not found[1][0].text.startswith("#")
            if not (remark or (found and _is_units(cells))):
                found = line
        elif values and not (first.kind == "text" and _REMARK.match(first.text)):
            if found:
                return found
            if values == len(numeric):
                break
    number, cells = max(lines, key=lambda one: sum(cell_at(one[1], k).is_value for k in numeric))
    raise LakefishError(
        f"Row {number:,}, {joined(cells)}, has numbers, but no row above it has a name for each. "
        "Give the header's row, as in header=1, or names=[...] if there is none. If the row is "
        "split wrongly, give delimiter=."
    )


def rival(table: Layout) -> int | None:
    """Return the row just above the header, if it is as wide, and so could be the header itself."""
    top, names = table.header
    for number, cells in table.skipped:
        wordy = all(cell.kind == "text" for cell in cells) and not cells[0].text.startswith("#")
        if number == top - 1 and wordy and len(cells) == _width(names) > 1:
            return number
    return None


def _is_units(cells: list[Cell]) -> bool:
    units = [cell.text for cell in cells if cell.kind != "gap" and _UNIT.fullmatch(cell.text)]
    marked = any(unit[0] in "([" for unit in units)
    return len(units) == sum(c.kind != "gap" for c in cells) and (
        marked or any(u[1:] for u in units) or not all(c.text for c in cells)
    )


def joined(cells: list[Cell]) -> str:
    return shown(" | ".join(cell.text for cell in cells[: _width(cells)]))


def find(lines: list[Line], header: int | None, names: list[str] | None) -> Layout:
    """Tell the data from the title, the header and the notes. With ``names``, there may be none."""
    if names is not None and header is None:
        top: Line = (0, [])
        with suppress(LakefishError):
            top = _header(lines, None)
    else:
        top = _header(lines, header)
    body = [line for line in lines if line[0] > top[0]]
    numeric, words = _numeric_columns(body), [cell.text for cell in top[1]]
    body = [
        (number, cells)
        for number, cells in body
        if [cell.text for cell in cells] != words
        and not (_is_comment(cells, numeric) or _is_subtotal(cells, numeric))
    ]
    while body and not any(cell.is_value for cell in body[0][1]) and _is_above(body[0][1], top):
        del body[0]
    while body and _is_note(body[-1], numeric, body[-2][0] if body[1:] else top[0]):
        del body[-1]
    if not body:
        raise LakefishError(f"There are no data below the header, in row {top[0]:,}.")
    kept = {top[0], *(number for number, _ in body)}
    skipped = [line for line in lines if line[0] not in kept]
    if names is not None:
        top = (top[0], [Cell(name, "text") for name in names])
    return Layout(top, body, skipped)


def _is_comment(cells: list[Cell], numeric: set[int]) -> bool:
    hashed = cells[0].kind == "text" and re.match(r"#(?![A-Z/0]+[!?])", cells[0].text)
    return bool(hashed) and (0 in numeric or not any(cell.is_value for cell in cells))


def says_total(cells: list[Cell]) -> bool:
    """Whether a row begins with a word such as Total or Mean, and nothing more."""
    return bool(_SUMMARY.fullmatch(next(cell.text for cell in cells if cell.text)))


def _is_subtotal(cells: list[Cell], numeric: set[int]) -> bool:
    """Whether a row says Total and has no time. One with a time may be a series of that name."""
    return says_total(cells) and not cell_at(cells, min(numeric)).is_value


def _is_above(cells: list[Cell], header: Line) -> bool:
    """Whether a row with no numbers, ahead of the data, is a title or gives the units."""
    return _is_units(cells) if header[0] else any(cell.kind == "text" for cell in cells)


def _is_note(line: Line, numeric: set[int], previous: int) -> bool:
    """Whether a row at the foot is a remark or a total. One that could be data is not."""
    number, cells = line
    place, first = next((k, cell) for k, cell in enumerate(cells) if cell.text)
    if first.kind != "text":
        return False
    # Under a column of names, and with no empty row between, it may be a place called Mean Point.
    named = place not in numeric and number == previous + 1 and _width(cells) > place + 1
    if named:
        return says_total(cells) or bool(re.search(r"^[#*†]|:( |$)", first.text))
    if _SUMMARY.match(first.text) or _REMARK.match(first.text):
        return True
    values = sum(cell_at(cells, k).is_value for k in numeric)
    if not values:
        lone = place in numeric and re.fullmatch(r"\W?\d\S*", first.text)  # a damaged number
        return not lone and not any(cell.kind == "gap" and cell.text for cell in cells)
    # A sentence that its own commas or spaces have split.
    return place in numeric and first.text[0].isalpha() and values < len(numeric) - 1
