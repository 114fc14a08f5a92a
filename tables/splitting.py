"""Splits plain delimited text into dictionary-encoded cells, with array operations.

The csv module makes a Python string of every cell, which takes ten times as long as pandas needs for the
whole file, and pandas takes longer to import than most files take to read. Here only distinct cells become
strings.
"""

import re
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from .rows import BLANK, Cell, Integers, Rows

_BLOCK_BYTES = 1 << 18
_MOST_SLOT_BITS = 24
# Cells are compared as up to this many 8-byte words. A longer cell is never taken for a repeat.
_MOST_WORDS = 4
_MASKS = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SIMPLY_QUOTED = re.compile(r'^ *"([^"\n]*)"$', re.M)


def split_plain(text: str, separator: str, clean: Callable[[list[str]], list[Cell]]) -> Rows | None:
    """None if any quotation mark does more than enclose one cell that holds no separator."""
    if not separator.isascii():
        return None
    data = f"{text}\n".encode(errors="replace")
    seen = _SeenCells(len(data))
    vocabulary: list[Cell] = []
    codes, widths = [], []
    for block in _blocks(data):
        letters = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero((letters == ord(separator)) | (letters == ord("\n")))
        starts = np.append(0, ends[:-1] + 1)
        widths.append(np.diff(np.flatnonzero(letters[ends] == ord("\n")), prepend=-1))
        own, is_new = seen.encode(block, starts, ends - starts, len(vocabulary))
        codes.append(own)
        fresh = letters[np.repeat(is_new, ends - starts + 1)].tobytes().decode().replace(separator, "\n")
        if '"' in fresh and '"' in (fresh := _SIMPLY_QUOTED.sub(r"\1", fresh)):
            return None
        vocabulary += clean(fresh.split("\n")[:-1])
    return Rows.from_codes(vocabulary, codes, np.concatenate(widths))


def _blocks(data: bytes) -> Iterator[bytes]:
    """Whole lines, few enough at a time for the processor's cache."""
    start = 0
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        yield data[start:end]
        start = end


class _SeenCells:
    """A hash table with one cell in each slot. A cell that loses its slot merely gets a second code."""

    def __init__(self, size: int) -> None:
        bits = min(max(size // 32, 2).bit_length(), _MOST_SLOT_BITS)
        self._shift = np.uint64(64 - bits)
        self._words = np.zeros((_MOST_WORDS, 1 << bits), np.uint64)
        self._lengths = np.zeros(1 << bits, np.int32)
        self._codes = np.full(1 << bits, BLANK, np.int32)
        self._claims = np.zeros(1 << bits, np.int32)

    def encode(
        self, block: bytes, starts: Integers, lengths: Integers, next_code: int
    ) -> tuple[Integers, NDArray[np.bool_]]:
        """Each cell's code, and which cells were given a new one, counting from `next_code`."""
        eights = np.ndarray(
            (len(block) + 8 * _MOST_WORDS,), "<u8", block + bytes(8 * _MOST_WORDS + 8), strides=(1,)
        )
        offsets = range(0, min(int(lengths.max()) + 1, 8 * _MOST_WORDS), 8)
        words = [eights[starts + offset] & _MASKS[(lengths - offset).clip(0, 8)] for offset in offsets]
        hashes = np.zeros(len(starts), np.uint64)
        for word in reversed(words):
            hashes = (hashes + word) * _GOLDEN
        slots = (hashes >> self._shift).astype(np.intp)
        is_short = lengths <= 8 * _MOST_WORDS
        is_known = is_short & (self._lengths[slots] == lengths)
        for kept, word in zip(self._words, words, strict=False):
            is_known &= kept[slots] == word
        codes = self._codes[slots]
        # Of the unknown cells that share a slot, the first claims it, and those like it take its code.
        unknown = np.flatnonzero(~is_known)
        self._claims[slots[unknown[::-1]]] = unknown[::-1]
        claimants = self._claims[slots[unknown]]
        is_alike = is_short[unknown] & (lengths[claimants] == lengths[unknown])
        for word in words:
            is_alike &= word[claimants] == word[unknown]
        sources = np.where(is_alike, claimants, unknown)
        new = unknown[sources == unknown]
        codes[new] = next_code + np.arange(len(new))
        codes[unknown] = codes[sources]
        holders = unknown[claimants == unknown]
        self._lengths[slots[holders]], self._codes[slots[holders]] = lengths[holders], codes[holders]
        for kept, word in zip(self._words, words, strict=False):
            kept[slots[holders]] = word[holders]
        is_new = np.zeros(len(starts), bool)
        is_new[new] = True
        return codes, is_new
