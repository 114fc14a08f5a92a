"""Users' text made safe for each format, so that it is printed as it was typed."""

from __future__ import annotations

import re
import unicodedata

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
    "phi chi psi omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = dict(zip(f"{_SMALL} {_CAPITAL}".split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
IN_MATHEMATICS = {
    **{letter: f"\\{name}" for name, letter in GREEK.items()},
    **{
        letter: f"\\mathrm{{{latin}}}" for letter, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)
    },
    **{sign: f"^{{{plain}}}" for sign, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ᐟ", "0123456789+-/", strict=True)},
    **{sign: f"_{{{plain}}}" for sign, plain in zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True)},
    **{
        "ε": r"\varepsilon",
        "φ": r"\varphi",
        "ϕ": r"\phi",
        "ς": r"\varsigma",
        "ο": "o",
        "µ": r"\mu",
        "′": "'",
    },
    **{"−": "-", "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "∞": r"\infty", "∈": r"\in"},
    **{"→": r"\to", "←": r"\leftarrow", "∼": r"\sim", "⋅": r"\cdot", "×": r"\times", "√": r"\surd"},
}
_IN_TEXT = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\textquotedbl{}", "`": r"\textasciigrave{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "\u00a0": "~"},
}
_UNPRINTABLE = ("Cc", "Cs", "Cn", "Zl", "Zp")
# What pdflatex knows without more packages: Latin-1, most of Latin Extended-A, and punctuation.
_KNOWN = re.compile("(?![ĦħĸĿŀŉŦŧſ])[\x00-\u017fȘșȚț–—‘’‚“”„†‡•…‰‹›€™]")


def printable(text: str) -> str:
    """Accents joined to their letters, and a space for anything that does not print."""
    composed = unicodedata.normalize("NFC", text)
    return "".join(" " if unicodedata.category(sign) in _UNPRINTABLE else sign for sign in composed)


def latex_text(text: str) -> str:
    def escaped(sign: str) -> str:
        return (
            f"\\ensuremath{{{{}}{IN_MATHEMATICS[sign]}}}"
            if sign in IN_MATHEMATICS
            else _IN_TEXT.get(sign, sign)
        )

    # TeX would join these pairs into dashes and quotation marks.
    return re.sub(r"([-,'])(?=\1)", r"\1{}", "".join(map(escaped, printable(text))))


def beyond_pdflatex(latex: str) -> list[str]:
    return sorted({sign for sign in latex if not _KNOWN.match(sign)})


def markdown_text(text: str) -> str:
    escaped = re.sub(r"[\\`*_{}\[\]<>&|#$~^@]", r"\\\g<0>", printable(text))
    return re.sub(r"^(\d+(?=[.)]( |$))|(?=[-+]( |$)))", r"\1\\", escaped)
