"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WINDOWS_LETTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, or else Windows-1252.

    Every line ends in a line feed. It never raises: a byte with no meaning becomes U+FFFD.
    """
    text = _characters(data).lstrip("\ufeff")
    # DOS ends a file with this mark, and pads it with spaces.
    if (end := text.find("\x1a")) >= 0 and not text[end:].strip("\x1a\0 \t\r\n"):
        text = text[:end]
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _characters(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data[len(mark) :].decode(encoding, "replace")
    if wide := _wide_encoding(data[:4096]):
        return data.decode(wide, "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Byte by byte, since a paste can leave a few Windows letters in a UTF-8 file.
        return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_LETTERS)


def is_unicode(data: bytes) -> bool:
    """Whether the bytes say what their letters are. With a code page, one can only guess."""
    if data.isascii() or data.startswith(tuple(mark for mark, _ in _MARKS)) or _wide_encoding(data[:4096]):
        return True
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _wide_encoding(start: bytes) -> str | None:
    """Digits, spaces and Latin letters leave zero bytes at telling places in UTF-16 and UTF-32."""
    if 0 not in start or len(start) < 2:
        return None

    def zeros(offset: int, stride: int) -> float:
        picked = start[offset::stride]
        return picked.count(0) / max(len(picked), 1)

    if min(zeros(2, 4), zeros(3, 4)) > 0.9:
        return "utf-32-le"
    if min(zeros(0, 4), zeros(1, 4)) > 0.9:
        return "utf-32-be"
    if max(zeros(0, 2), zeros(1, 2)) < 0.1:
        return None
    return "utf-16-le" if zeros(1, 2) > zeros(0, 2) else "utf-16-be"
