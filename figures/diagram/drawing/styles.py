"""The colour of each role. The colours are Okabe and Ito's, and nothing is told apart by colour alone."""

from __future__ import annotations

_JOURNAL = {
    "paper": "#ffffff",
    "text": "#000000",
    "quiet": "#4d4d4d",
    "rule": "#999999",
    "stage": "#000000",
    "stage_fill": "#ffffff",
    "transition": "#000000",
    "reproduction": "#000000",
    "loss": "#555555",
    "density": "#000000",
    "dispersal": "#000000",
    "genes": "#000000",
    "pollen": "#000000",
    "management": "#000000",
    "highlight": "#d9d9d9",
}
_COLOUR = _JOURNAL | {
    "stage": "#0072b2",
    "stage_fill": "#e3f1fa",
    "transition": "#1a1a1a",
    "reproduction": "#d55e00",
    "density": "#009e73",
    "dispersal": "#0072b2",
    "genes": "#cc79a7",
    "pollen": "#e69f00",
    "management": "#0072b2",
    "highlight": "#f8f1a0",
}
STYLES = {"journal": _JOURNAL, "colour": _COLOUR}
