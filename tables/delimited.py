"""Text files to rows: finds the encoding and the separator."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

from .brackets import bracketed_rows
from .cells import MAX_CELLS, Sheet, tidy, too_many_cells
from .encoding import decode, is_unicode
from .errors import Place, TableError
from .numerals import is_number
from .rows import Cell, Rows
from .splitting import split_plain

# Signs that may open a line of column names without being one of them.
HEADING_MARKS = ("@", "#", "!", "%")

_SEPARATORS = ("\t", ";", ",", "|")
_SAMPLE_LINES = 200
_SCORED_ROWS = 60
_BATCH_CELLS = 3000
_NUMBERS_ONLY = re.compile(r"[-+0-9., ]*")
_A_NUMBER = re.compile(r"(?<!\S)-?[0-9][0-9.,]*(?!\S)")
_WESTERN_PAGES = {"cp1252": "Windows-1252", "mac_roman": "Mac Roman", "cp850": "DOS 850"}
_WESTERN_LETTERS = frozenset("áàâãäçéèêëíîïñóôõöúùûüßœÁÉÍÑÓÚÄÖÜ°ºª²³µ±×€–—‘’“”«»\xa0")
_FORMULA_GUARD = re.compile(r"'[=+\-@]")


def read_text(data: bytes, place: Place) -> Sheet:
    sheet = Sheet(place, Rows.of([]))
    text = _text(data, sheet)
    if (bracketed := bracketed_rows(text, place)) is not None:
        return replace(sheet, rows=Rows.of(bracketed), separator=",")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.I):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text)
    if "```" in text:
        text = re.sub(r"(?m)^```.*", "", text)
    if separator == " ":
        text = "\n".join(_spaced_lines(text))
    if text.count(separator) + text.count("\n") > MAX_CELLS:
        raise too_many_cells(place)
    rows = split_plain(text, separator, _cleaned)
    if rows is None:
        rows = Rows.encode(_batches(text, separator, place), _cleaned)
    return replace(sheet, rows=rows.take(rows.spans > 0), separator=separator)


def _cleaned(texts: list[str]) -> list[Cell]:
    whole = "".join(texts)
    if whole.isascii() and whole.isprintable() and "'" not in whole:
        return list(map(str.strip, texts))
    return [text[1:] if _FORMULA_GUARD.match(text) else text for text in map(tidy, texts)]


def _text(data: bytes, sheet: Sheet) -> str:
    text = decode(data)
    if len(re.findall(r"[\x01-\x08\x0e-\x1a]", text[:2000])) > 3 or text.startswith(("%PDF", "{\\rtf")):
        raise TableError("This file is not a table.", sheet.place, "Save the table as CSV, xlsx or ods.")
    if is_unicode(data):
        return text
    page = _code_page(data[:100_000])
    if page == "cp1252" and set(re.findall(r"[^\x00-\x7f]", text)) <= _WESTERN_LETTERS:
        return text  # What Excel saves in western Europe and the Americas, with nothing to cast doubt on it.
    sheet.note(
        sheet.place,
        f"The file is not UTF-8, so it is read as {_WESTERN_PAGES.get(page, page)}. "
        "If names look wrong, save it as 'CSV UTF-8'.",
    )
    return text if page == "cp1252" else decode(data.decode(page, "replace").encode())


def _code_page(sample: bytes) -> str:
    accents = bytes(byte for byte in sample if byte > 127)
    if len(sample) - len(sample.decode("utf-8", "ignore").encode()) < len(accents) / 3:
        return "cp1252"  # UTF-8 but for a few stray bytes, which `decode` allows for.
    if re.search(rb"[\x80-\xff]{4}", sample):
        # Whole words beyond ASCII are another script, which a detector can tell. A few accents it cannot.
        from charset_normalizer import from_bytes

        pages = ["cp1251", "cp1253", "gb18030", "cp932", "cp949"]
        if best := from_bytes(sample, cp_isolation=pages).best():
            return best.encoding
    return max(
        _WESTERN_PAGES, key=lambda page: sum(c in _WESTERN_LETTERS for c in accents.decode(page, "replace"))
    )


def _separator(text: str) -> str:
    """The separator that leaves the most digits in cells that read as numbers."""
    lines = [line[:5000] for line in text[:1_000_000].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]]

    def merit(separator: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in lines]
        split = [row for row in rows if len(row) > 1]
        numbers = [cell for row in split[-_SCORED_ROWS:] for cell in row[:30] if is_number(tidy(cell))]
        return sum(c.isdigit() for cell in numbers for c in cell), len(split)

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if _heads_even_rows(lines, best):
        return best
    lines = [" ".join(line.split()) for line in lines]
    if merit(" ")[0] > 1.5 * merits[best][0]:
        return " "
    return best if merits[best][1] else ","


def _heads_even_rows(lines: list[str], separator: str) -> bool:
    """Whether a line of words, and every line after it, have the same number of cells."""
    rows = [next(csv.reader([line], delimiter=separator)) for line in lines if line.strip()]
    if not rows or len(rows[0]) < 2 or re.search(r"(?<![^\W\d])\d", "".join(rows[0])):
        return False
    return all(len(row) == len(rows[0]) for row in rows)


def _batches(text: str, separator: str, place: Place) -> Iterator[list[list[str]]]:
    """The records, a few at a time."""
    reader = csv.reader(io.StringIO(text + "\n"), delimiter=separator, skipinitialspace=True)
    rows = cells = line = 0
    size = 10
    while True:
        batch: list[list[str]] = []
        try:
            batch.extend(itertools.islice(reader, size))
        except csv.Error as error:
            raise _open_quote(place.at(rows + len(batch) + 1)) from error
        if not batch:
            return
        if reader.line_num > line + len(batch):
            # A quotation mark left open swallows whole rows into one cell.
            for number, record in enumerate(batch, start=rows + 1):
                if any(_holds_rows(cell, separator) for cell in record):
                    raise _open_quote(place.at(number))
        rows, cells, line = rows + len(batch), cells + sum(map(len, batch)), reader.line_num
        size = max(1, _BATCH_CELLS * rows // (cells + rows))
        yield batch


def _spaced_lines(text: str) -> Iterator[str]:
    """The lines, with one space between their cells.

    A line of numbers that has too few, each ending where a heading ends, gets blanks under the others.
    """
    ends: list[int] = []
    for line in text.replace("\t", " ").split("\n"):
        words = line.split(" ")
        words = list(filter(None, words)) if "" in words else words
        if 1 < len(words) < len(ends) and _NUMBERS_ONLY.fullmatch(line):
            cells = {word.end(): word[0] for word in re.finditer(r"\S+", line)}
            if ends[0] in cells and cells.keys() <= set(ends):
                words = [cells.get(end, '""') for end in ends]
        elif words and words[0][0] not in "!0123456789" and not _A_NUMBER.search(line):
            ends = [word.end() for word in re.finditer(r"\S+", line) if word[0] not in HEADING_MARKS]
        yield " ".join(words)


def _holds_rows(cell: str, separator: str) -> bool:
    return any(
        separator in line and any(is_number(part.strip()) for part in line.split(separator))
        for line in cell.split("\n")[1:]
    )


def _open_quote(place: Place) -> TableError:
    return TableError(
        "A cell in this row does not end: it opens a quotation mark that is not closed, or it is very long.",
        place,
        'Close or remove the " mark.',
    )
