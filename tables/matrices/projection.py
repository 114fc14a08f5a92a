"""From users' matrices to one life cycle: survival and reproduction, once or for each of a set."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..account import some_of
from ..cells import key
from ..dates import month_number
from ..errors import TableError
from ..rows import Floats
from .guesses import SPLIT_DEPENDENTS, SPLIT_RULE, guess_reproduction, looks_transposed
from .matrix import Matrix, aligned

Part = Literal["whole", "survival", "sexual", "clonal"]

_PART_WORDS: dict[Part, str] = {
    "whole": "a mata whole full",
    "survival": "u matu p t survival supervivencia survie uberleben ueberleben",
    "sexual": "f matf reproduction fecundity fertility sexual fecundidad fertilidad reproduccion fecondite "
    "reproduktion fertilitat",
    "clonal": "c matc clonal clonality",
}
_PARTS = {word: part for part, words in _PART_WORDS.items() for word in words.split()}
_SEASON_WORDS = (
    "spring summer autumn fall winter primavera verano otono invierno printemps ete automne hiver "
    "fruhling fruhjahr sommer herbst"
)
_FILLER = re.compile(r"matrix|matriz|matrice|mat|(sheet|hoja|feuille?|tabelle)\d*")


@dataclass(frozen=True, eq=False)
class Member:
    """One year's, season's or site's matrix."""

    name: str
    survival: Floats
    reproduction: Floats


@dataclass(frozen=True)
class Projection:
    stages: Sequence[str]
    members: Sequence[Member]
    seasonal: bool
    guessed: bool


def assemble(
    matrices: Sequence[Matrix],
    notes: list[str],
    *,
    parts: Sequence[Part] | None = None,
    seasonal: bool | None = None,
) -> Projection:
    """Unless `parts` says what each matrix is, their titles do. Likewise for `seasonal`."""
    first = next((matrix for matrix in matrices if matrix.stages), matrices[0])
    size = len(first.values)
    values = [aligned(matrix, first.stages, size, first.place) for matrix in matrices]
    groups = _in_pairs(matrices, parts) if parts else _by_titles(matrices)
    if groups:
        members = [_joined(name, group, matrices, values) for name, group in groups.items()]
        suspects = [
            (matrices[g["survival"]], _turned(m)) for g, m in zip(groups.values(), members, strict=True)
        ]
    else:
        members = _guessed(_names(matrices), values)
        suspects = [(matrix, looks_transposed(own)) for matrix, own in zip(matrices, values, strict=True)]
    suspects = [(m, "the heading of its rows says 'from'") for m in matrices if m.headed_from] + suspects
    for matrix, reason in [suspect for suspect in suspects if suspect[1]][:1]:
        notes.append(
            f"{matrix.place}: This matrix looks transposed: {reason}. Each column is read as a source "
            "stage. If the rows are the sources, import it with --transpose (or without, if you did)."
        )
    if not groups:
        notes.append(f"{SPLIT_RULE} {SPLIT_DEPENDENTS}")
    if seasonal is None:
        seasonal = all(_is_season(member.name) for member in members)
        notes += [_set_note(members, seasonal)] * (len(members) > 1)
    stages = first.stages or [f"stage {number}" for number in range(1, size + 1)]
    return Projection(stages, members, seasonal and len(members) > 1, guessed=not groups)


def _set_note(members: Sequence[Member], seasonal: bool) -> str:
    listed = some_of(member.name for member in members)
    if seasonal:
        return (
            f"The matrices are taken for seasons, in this order: {listed}. "
            "If they are not, import with --sets years."
        )
    return (
        f"The matrices ({listed}) are taken for alternatives, such as years or sites: the model has their "
        "mean, and a scenario for each. If they are the seasons of one year, import with --sets seasons."
    )


def _words(title: str) -> list[str]:
    return [word for word in re.findall(r"[^\W_]+", title) if not _FILLER.fullmatch(key(word))]


def _is_season(name: str) -> bool:
    return any(key(word) in _SEASON_WORDS.split() or month_number(word) for word in _words(name))


def _distinct(titles: Sequence[Sequence[str]]) -> list[str]:
    """Names made of just the titles that differ between matrices, or else numbers."""
    levels = [level for level in zip(*titles, strict=True) if len(set(level)) > 1]
    for depth in range(1, len(levels) + 1):
        names = [" ".join(filter(None, reversed(own))) for own in zip(*levels[:depth], strict=True)]
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"matrix {number}" for number in range(1, len(titles) + 1)]


def _names(matrices: Sequence[Matrix]) -> list[str]:
    return _distinct([matrix.titles for matrix in matrices])


def _part_and_rest(matrix: Matrix) -> tuple[Part | None, tuple[str, ...]]:
    """'U 2001' is the survival part of 2001."""
    for level, title in enumerate(matrix.titles):
        words = [piece for word in _words(title) for piece in re.split(r"(?<=^[AUFC])(?=\d)", word)]
        found = {_PARTS[key(word)] for word in words if key(word) in _PARTS and word != "a"}
        if "clonal" in found:
            found.discard("sexual")
        if len(found) == 1:
            rest = [" ".join(_words(other)) for other in matrix.titles]
            rest[level] = " ".join(word for word in words if key(word) not in _PARTS)
            return found.pop(), tuple(rest)
    return None, matrix.titles


def _by_titles(matrices: Sequence[Matrix]) -> dict[str, dict[Part, int]]:
    parts, rests = zip(*map(_part_and_rest, matrices), strict=True)
    # Treatment T and control C, or sites A to F, are not the parts of one matrix.
    if "sexual" not in parts or len(set(parts)) == 1 or ("survival" not in parts and None in parts):
        return {}
    groups: dict[tuple[str, ...], dict[Part, int]] = {}
    single = len(set(parts)) == len(parts)
    for index, (part, rest) in enumerate(zip(parts, rests, strict=True)):
        group = groups.setdefault(() if single else tuple(map(key, rest)), {})
        if (part or "whole") in group:
            raise _unpaired(matrices[index])
        group[part or "whole"] = index
    for group in groups.values():
        if "survival" not in group or "sexual" not in group:
            raise _unpaired(matrices[min(group.values())])
    names = _distinct([rests[group["survival"]] for group in groups.values()])
    return dict(zip(names, groups.values(), strict=True))


def _unpaired(matrix: Matrix) -> TableError:
    return TableError(
        "Some titles speak of survival or reproduction, but this matrix does not pair up with another.",
        matrix.place,
        "Title each pair like 'U 2001' and 'F 2001', or name the files with --survival and --reproduction.",
    )


def _in_pairs(matrices: Sequence[Matrix], parts: Sequence[Part]) -> dict[str, dict[Part, int]]:
    survival = [index for index, part in enumerate(parts) if part == "survival"]
    sexual = [index for index, part in enumerate(parts) if part == "sexual"]
    if len(survival) != len(sexual):
        raise TableError(
            f"There are {len(survival)} survival and {len(sexual)} reproduction matrices.",
            matrices[0].place,
            "Give as many of one as of the other, in the same order.",
        )
    names, partners = (_distinct([_part_and_rest(matrices[i])[1] for i in own]) for own in (survival, sexual))
    if sorted(names) == sorted(partners):
        sexual = [sexual[partners.index(name)] for name in names]
    return {n: {"survival": u, "sexual": f} for n, u, f in zip(names, survival, sexual, strict=True)}


def _added(matrices: Sequence[Floats]) -> Floats:
    total: Floats = np.sum(matrices, axis=0)
    # Fifteen digits drop the noise of binary addition: 0.1 + 0.2 is 0.3.
    is_sum = np.count_nonzero(matrices, axis=0) > 1
    total[is_sum] = [float(f"{entry:.15g}") for entry in total[is_sum].tolist()]
    return total


def _joined(
    name: str, group: dict[Part, int], matrices: Sequence[Matrix], values: Sequence[Floats]
) -> Member:
    reproduction = _added([values[index] for part, index in group.items() if part in ("sexual", "clonal")])
    member = Member(name, values[group["survival"]], reproduction)
    if "whole" in group:
        whole, total = values[group["whole"]], _added([member.survival, reproduction])
        if len(wrong := np.argwhere(~np.isclose(whole, total, rtol=1e-3, atol=1e-6))):
            i, j = wrong[0]
            raise TableError(
                f"Row {i + 1}, column {j + 1} of this matrix is {whole[i, j]:g}, but survival and "
                f"reproduction add up to {total[i, j]:g} there.",
                matrices[group["whole"]].place,
                "Correct whichever is wrong, or delete the whole matrix and keep its parts.",
            )
    return member


def _turned(member: Member) -> str | None:
    return looks_transposed(member.survival, survival_only=True) or looks_transposed(
        member.survival + member.reproduction
    )


def _guessed(names: Sequence[str], matrices: Sequence[Floats]) -> list[Member]:
    born = guess_reproduction(matrices)
    return [
        Member(name, np.where(born, 0.0, values), np.where(born, values, 0.0))
        for name, values in zip(names, matrices, strict=True)
    ]
