"""How a name becomes a symbol: `alpha` is α, `f0` has a subscript, a letter is italic and a word upright."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from . import presentation as p
from .escaping import GREEK
from .numbers import numeral_math
from .presentation import Math

_SUBSCRIPTED_LETTER = re.compile(rf"([^\W\d_]|{'|'.join(GREEK)})((?:\d[^\W_]*)?(?:_[^\W_]+)*)")
_NUMBERED_WORD = re.compile(r"([^\W\d_]+)_(\d+)")


class Symbols:
    """The symbols for one model's `names`, no two of which look alike.

    A name stays as it was typed if its symbol would be another's (`s1` and `s_1`), or could be taken for one
    of the `indexed` names at one of the `indices` (`n_1` and `n[1]`). `renamed` gives other names to print.
    """

    def __init__(
        self,
        names: Collection[str] = (),
        indexed: Collection[str] = (),
        indices: Collection[str] = (),
        renamed: Mapping[str, str] | None = None,
    ) -> None:
        self._renamed = renamed or {}
        forms = {name: _parts(name) for name in {self._renamed.get(name, name) for name in names}}
        uses = Counter(forms.values())
        with_indices = {_parts(self._renamed.get(name, name)) for name in indexed}
        # A level such as feb_mar is two parts of a name, and the first is enough to go by.
        starts = {index.partition("_")[0] for index in indices}

        def looks_indexed(form: tuple[str, ...]) -> bool:
            return any(
                form[:at] in with_indices and (form[at] in starts or len(form[at]) == 1)
                for at in range(1, len(form))
            )

        self._verbatim = {name for name, form in forms.items() if uses[form] > 1 or looks_indexed(form)}

    def symbol(self, name: str, below: Sequence[Math] = (), above: Math | None = None) -> Math:
        """The name's symbol, with `below` after any subscripts of its own."""
        shown = self._renamed.get(name, name)
        bare = shown.rstrip("′")
        base, *own = (bare,) if shown in self._verbatim else _parts(bare)
        head = as_typed(base + shown[len(bare) :])
        scripts = [*map(level_symbol, own), *below]
        if not scripts and not above:
            return head
        return p.Indexed(head, p.joined(scripts, p.INDEX_COMMA) if scripts else None, above)

    def index(self, name: str) -> Math:
        """The symbol of a letter that runs over levels or time, which has no subscripts of its own."""
        return as_typed(self._renamed.get(name, name))


def _parts(name: str) -> tuple[str, ...]:
    """The base and its subscripts: ('f', '0') for f0, ('α', 'max') for alpha_max and ('size', '2')."""
    if found := _SUBSCRIPTED_LETTER.fullmatch(name):
        return tuple(GREEK.get(part, part) for part in (found[1], *found[2].split("_")) if part)
    numbered = _NUMBERED_WORD.fullmatch(name)
    return numbered.groups() if numbered else (name,)


def as_typed(name: str) -> p.Run:
    """A letter or an upright word, which may have primes."""
    bare = name.rstrip("′")
    if len(bare) != 1:
        return p.upright(name)
    is_italic = unicodedata.name(bare, "").startswith(("LATIN", "GREEK SMALL", "CYRILLIC"))
    return p.Run(name, italic=is_italic, role="letter")


def level_symbol(level: str) -> p.Run:
    """A level or a subscript: upright, with spaces for its underscores."""
    if level.isascii() and level.isdigit():
        return p.digits(level)
    return p.upright(level.replace("_", " ") if level.strip("_") == level else level)


def unit_symbol(unit: str) -> Math:
    """A unit as it was typed, with its powers raised."""
    spoken = re.sub(r"^\s*1\s*/\s*", "per ", unit).replace("*", " ")
    parts = [*re.split(r"\^\(?(-?[\d.]+)\)?", spoken), ""]
    return p.row(
        *(
            p.Indexed(p.Run(base), above=numeral_math(power)) if power else p.Run(base)
            for base, power in zip(parts[::2], parts[1::2], strict=True)
            if base
        )
    )
