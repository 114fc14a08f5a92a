"""What calamine does not tell of a workbook: failed formulas, cells shown as per cents, and its extent.

calamine passes a cell such as #DIV/0! off as blank, and sets memory aside for every cell up to the furthest.
"""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator

from .cells import UNCALCULATED, is_error, too_many_cells
from .errors import Place, TableError

MAX_WORKBOOK_CELLS = 10_000_000
MAX_UNPACKED_BYTES = 500_000_000
PER_CENT = "%"

# A row and a column from 1, and the error's text or PER_CENT.
Mark = tuple[int, int, str]

_BUILT_IN_PER_CENTS = ("9", "10")
_XLSX_PLACE = re.compile(rb'<(?:\w+:)?c [^<>]*?r="([A-Z]{1,3})(\d{1,7})"[^<>]*(?<!/)>')
_XLSX_CELL = re.compile(rb"<(?:\w+:)?c( [^<>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.S)
_XLSX_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_XLSX_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_ODS_TAG = re.compile(
    rb"<table:(table|table-row|table-cell|covered-table-cell)([ /][^<>]*)?>(?:<text:p>([^<]*))?"
)


def marks_of(data: bytes, place: Place) -> dict[str, list[Mark]]:
    """The marks of each sheet. A workbook that is too large is refused."""
    if not data.startswith(b"PK"):
        return _xls_marks(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise TableError(
                f"This workbook unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB, which is the limit.",
                place,
                "Copy the rows and columns that you need to a new workbook, or save them as CSV.",
            )
        if "content.xml" in archive.namelist():
            return _ods_marks(archive.read("content.xml"), place)
        if "xl/workbook.bin" in archive.namelist():
            raise TableError("Failed formulas cannot be seen in an xlsb workbook.", place, "Save it as xlsx.")
        marks, cells, styles = {}, 0, _per_cent_styles(archive)
        for name, xml in _xlsx_sheets(archive):
            if (cells := cells + _xlsx_extent(xml)) > MAX_WORKBOOK_CELLS:
                raise too_many_cells(Place(place.file, name), MAX_WORKBOOK_CELLS)
            marks[name] = list(_xlsx_marks(xml, styles, _has_placeholders(archive, xml)))
        return marks


def _is_per_cent(number_format: str) -> bool:
    """A sign in quotation marks, or after a backslash, is only text and does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def _attributes(text: str) -> dict[str, str]:
    return {name: html.unescape(value) for name, value in re.findall(r'([\w-]+)="([^"]*)"', text)}


def _tags(xml: str, tag: str) -> list[dict[str, str]]:
    return [_attributes(found) for found in re.findall(rf"<(?:\w+:)?{tag}([ /][^<]*)?>", xml)]


def _xlsx_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    if "xl/workbook.xml" in archive.namelist():
        links = _tags(archive.read("xl/_rels/workbook.xml.rels").decode(), "Relationship")
        targets = {link["Id"]: link["Target"] for link in links}
        for sheet in _tags(archive.read("xl/workbook.xml").decode(), "sheet"):
            member = posixpath.normpath(posixpath.join("/xl", targets[sheet["id"]])).lstrip("/")
            yield sheet["name"], archive.read(member)


def _per_cent_styles(archive: zipfile.ZipFile) -> set[str]:
    xml = archive.read("xl/styles.xml").decode() if "xl/styles.xml" in archive.namelist() else ""
    before, _, styles = xml.partition("cellXfs")
    own = [tag["numFmtId"] for tag in _tags(before, "numFmt") if _is_per_cent(tag.get("formatCode", ""))]
    formats = [tag.get("numFmtId") for tag in _tags(styles.partition("cellXfs")[0], "xf")]
    return {str(style) for style, used in enumerate(formats) if used in (*_BUILT_IN_PER_CENTS, *own)}


def _has_placeholders(archive: zipfile.ZipFile, xml: bytes) -> bool:
    """A program that cannot calculate stores 0 for every formula, and asks for that to be done on opening."""
    results = set(re.findall(rb"</f><v>([^<]*)", xml))
    return results == {b"0"} and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")


def _xlsx_marks(xml: bytes, per_cent_styles: set[str], has_placeholders: bool) -> Iterator[Mark]:
    if not (per_cent_styles or b' t="e"' in xml or _XLSX_FORMULA.search(xml)):
        return
    for written, content in _XLSX_CELL.findall(xml):
        attributes, value = _attributes(written.decode()), _XLSX_VALUE.search(content)
        is_stored = (value and not has_placeholders) or attributes.get("t") in ("str", "inlineStr")
        if attributes.get("t") == "e":
            mark = value[1].decode() if value else "#VALUE!"
        elif _XLSX_FORMULA.search(content) and not is_stored:
            mark = UNCALCULATED
        elif value and attributes.get("s") in per_cent_styles:
            mark = PER_CENT
        else:
            continue
        if at := re.fullmatch(rb"([A-Z]{1,3})(\d{1,7})", attributes.get("r", "").encode()):
            yield int(at[2]), _column(at[1]), mark


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _xlsx_extent(xml: bytes) -> int:
    height, columns = 0, set()
    for cell in _XLSX_PLACE.finditer(xml):
        columns.add(cell[1])
        height = max(height, int(cell[2]))
    return height * max(map(_column, columns), default=0)


def _ods_marks(xml: bytes, place: Place) -> dict[str, list[Mark]]:
    marks: dict[str, list[Mark]] = {}
    own: list[Mark] = []
    earlier_sheets = width = height = 0
    rows = columns = range(1, 1)
    for kind, written, text in _ODS_TAG.findall(xml):
        repeat = int(found[1]) if (found := re.search(rb'-repeated="(\d{1,12})"', written)) else 1
        if kind == b"table":
            own = marks.setdefault(_attributes(written.decode()).get("name", ""), [])
            earlier_sheets += height * width
            rows, width, height = range(1, 1), 0, 0
        elif kind == b"table-row":
            rows, columns = range(rows.stop, rows.stop + repeat), range(1, 1)
        else:
            columns = range(columns.stop, columns.stop + repeat)
            if b"value-type" in written or b"formula=" in written:
                height, width = rows.stop - 1, max(width, columns.stop - 1)
                if earlier_sheets + height * width > MAX_WORKBOOK_CELLS:
                    raise too_many_cells(place, MAX_WORKBOOK_CELLS)
                if mark := _ods_mark(written, html.unescape(text.decode())):
                    own += [(row, column, mark) for row in rows for column in columns]
    return marks


def _ods_mark(attributes: bytes, text: str) -> str | None:
    if is_error(text) and not text.startswith("##"):
        return text
    if b'value-type="error"' in attributes:
        return "#VALUE!"
    if b"value-type" not in attributes and not text:
        return UNCALCULATED
    return PER_CENT if b'value-type="percentage"' in attributes else None


def _xls_marks(data: bytes) -> dict[str, list[Mark]]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except xlrd.XLRDError:
        return {}  # Not an xls after all, or one with a password; calamine says which.
    formats = {number for number, own in book.format_map.items() if _is_per_cent(own.format_str or "")}
    marks: dict[str, list[Mark]] = {}
    for sheet in book.sheets():
        own = marks[sheet.name] = []
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row), start=1):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    own.append((row + 1, column, xlrd.error_text_from_code.get(cell.value, "#VALUE!")))
                elif cell.ctype == xlrd.XL_CELL_NUMBER and book.xf_list[cell.xf_index].format_key in formats:
                    own.append((row + 1, column, PER_CENT))
    return marks
