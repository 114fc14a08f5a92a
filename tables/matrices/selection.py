"""Which of a file's matrices make up the model."""

import contextlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..account import some_of
from ..cells import key, quoted
from ..errors import Place, TableError
from ..numerals import same_label
from ..rows import Floats
from .matrix import Matrix

# For each column, the values that are wanted.
Where = Mapping[str, Sequence[str]]
SPECIES = ("species", "especie", "espece", "taxon", "art", "speciesaccepted", "speciesauthor")

_POOLED = re.compile(
    r"(grand_)?(pooled|mean|average|all|overall|combined|total|promedio|moyenne|mittelwert)(_(matrix|years|sites))?"
)
_DERIVED = re.compile(
    r"sensitiv\w*|sensibil\w*|elasti[cz]it\w*|elasticidad\w*|(co)?variances?|fundamental|contributions?|ltre"
)
_DERIVED_TITLE = re.compile(
    r"(standard_(errors?|deviations?)|std|sample_sizes?|(lower|upper)_(95|ci|limit|bound|confidence)|confidence)(_\w+)?"
)
_COMPASS = {"n", "s", "e", "w", "ne", "nw", "sw", "nd"}


def is_derived_title(title: str, others: Sequence[str]) -> bool:
    """Whether it names sensitivities, standard errors or the like. Beside NW, SE is a site."""
    words = key(title).split("_")
    if {"se", "sd"} & {words[0], words[-1]} and not any(
        _COMPASS & set(key(other).split("_")) for other in others
    ):
        return True
    return (
        any(map(_DERIVED.fullmatch, [*words[:2], words[-1]]))
        or _DERIVED_TITLE.fullmatch(key(title)) is not None
    )


def selected(matrices: Sequence[Matrix], where: Where) -> list[Matrix]:
    """Those that `where` chooses, less any that only sum up the others. Each is titled by its labels."""
    kept = list(matrices)
    for column, values in where.items():
        kept = _having(kept, column, values)
    kept = _without_derived(kept)
    for column in _columns(kept):
        if key(column) not in map(key, where):
            kept = _without_pooled(kept, column)
            species = list(dict.fromkeys(_label(matrix, column) for matrix in kept))
            if key(column) in SPECIES and len(species) > 1:
                raise several_species(column, species, kept[0].sheet.place)
    return _titled(kept)


def several_species(column: str, names: Sequence[str], place: Place) -> TableError:
    return TableError(
        f"This file holds several species ({some_of(names)}), which cannot share one model.",
        place,
        f"Choose one, as in: lifestage import {_for_shell(Path(place.file).name)} "
        f"{where_option(column, names[0])}",
    )


def where_option(column: str, value: str) -> str:
    return f"--where {_for_shell(f'{column}={value}')}"


def _for_shell(text: str) -> str:
    return text if re.fullmatch(r"[\w=.-]+", text) else f'"{text}"'


def _columns(matrices: Sequence[Matrix]) -> list[str]:
    """A matrix with no labels can be chosen by its title, as 'matrix'."""
    return list(dict.fromkeys(column for matrix in matrices for column in matrix.labels or ["matrix"]))


def _label(matrix: Matrix, column: str) -> str:
    if column == "matrix" and not matrix.labels:
        return next(filter(None, matrix.titles), "")
    return matrix.labels.get(column, "")


def _keep(matrices: Sequence[Matrix], test: Callable[[Matrix], bool], reason: str) -> list[Matrix]:
    kept = list(filter(test, matrices))
    shared = {(id(matrix.sheet), row) for matrix in kept for row in matrix.rows}
    for matrix in (matrix for matrix in matrices if not test(matrix)):
        if (id(matrix.sheet), matrix.rows[0]) in shared:
            matrix.sheet.account.parts_left_out.append(f"the matrix at {matrix.place.cell}")
        else:
            matrix.sheet.account.leave_out(matrix.rows, reason)
    return kept


def _having(matrices: Sequence[Matrix], name: str, values: Sequence[str]) -> list[Matrix]:
    columns, place = _columns(matrices), matrices[0].sheet.place
    if (column := next((own for own in columns if key(own) == key(name)), None)) is None:
        raise TableError(
            f"The matrices have no column called {quoted(name)}.", place, f"Choose by {some_of(columns)}."
        )
    texts = dict.fromkeys(_label(matrix, column) for matrix in matrices)
    for value in values:
        if not any(same_label(text, value) for text in texts):
            raise TableError(
                f"No matrix has {quoted(value)} for its {column}.", place, f"There are {some_of(texts)}."
            )
    return _keep(
        matrices,
        lambda own: any(same_label(_label(own, column), value) for value in values),
        f"of another {column}",
    )


def _without_pooled(matrices: list[Matrix], column: str) -> list[Matrix]:
    texts = list(dict.fromkeys(_label(matrix, column) for matrix in matrices))
    pooled = [text for text in texts if _POOLED.fullmatch(key(text))]
    if not 0 < len(pooled) < len(texts):
        return matrices
    first = next(matrix for matrix in matrices if _label(matrix, column) in pooled)
    first.sheet.note(
        first.place,
        f"{quoted(pooled[0])} sums up other matrices, and is left out. To use it alone, import with "
        f"{where_option(column, pooled[0])}.",
    )
    return _keep(matrices, lambda own: _label(own, column) not in pooled, "that sum up others")


def _without_derived(matrices: list[Matrix]) -> list[Matrix]:
    derived = []
    for index, matrix in enumerate(matrices):
        is_member = matrix.labels or re.search(r"(19|20)\d\d", matrix.title)
        if not is_member and (kind := _derived_from(matrix.values, matrices[max(index - 3, 0) : index])):
            matrix.sheet.note(
                matrix.place, f"These are the {kind} of a matrix before them, and are left out."
            )
            derived.append(matrix)
    return _keep(matrices, lambda own: own not in derived, "of results")


def _derived_from(values: Floats, earlier: Sequence[Matrix]) -> str | None:
    """Whether the numbers are, to two decimals, the sensitivities or elasticities of an earlier matrix."""
    for matrix in (
        own.values for own in earlier if own.values.shape == values.shape and 1 < len(values) <= 100
    ):
        # With two entries or fewer, another year's matrix could match by chance.
        if np.count_nonzero(values) < 3 or np.allclose(values, matrix, atol=0.02):
            continue
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            (roots, right), (left_roots, left) = np.linalg.eig(matrix), np.linalg.eig(matrix.T)
            w, v = np.abs(right[:, roots.real.argmax()]), np.abs(left[:, left_roots.real.argmax()])
            sensitivities = np.outer(v, w) / (v @ w)
            for kind, expected in (
                ("sensitivities", sensitivities),
                ("sensitivities", sensitivities * (matrix > 0)),
                ("elasticities", sensitivities * matrix / roots.real.max()),
            ):
                if np.allclose(values, expected, rtol=0.005, atol=0.0075):
                    return kind
    return None


def _titled(matrices: Sequence[Matrix]) -> list[Matrix]:
    """Takes labels from the left until they tell the matrices apart."""
    titles: list[tuple[str, ...]] = [(matrix.title,) for matrix in matrices]
    used = []
    for column in (own for own in _columns(matrices) if any(own in matrix.labels for matrix in matrices)):
        longer = [
            (*title, matrix.labels.get(column, "")) for title, matrix in zip(titles, matrices, strict=True)
        ]
        if len(set(longer)) > len(set(titles)):
            titles = longer
            used.append(column)
    crossed = [column for column in used if key(column) not in ("kind", "type")]
    if len(crossed) > 1:
        matrices[0].sheet.note(
            matrices[0].sheet.place,
            f"The matrices differ in {' and '.join(crossed)}, and all are mixed in one model. "
            "To choose, import "
            f"with {where_option(crossed[0], matrices[0].labels[crossed[0]])}.",
        )
    return [
        replace(matrix, title=" ".join(filter(None, title)))
        for matrix, title in zip(matrices, titles, strict=True)
    ]
