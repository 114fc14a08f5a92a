"""What the columns of census records may be called, and what their cells may say."""

import difflib
import itertools
import re
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np

from ..account import some_of
from ..cells import Sheet, is_error, is_missing, key, quoted, shown
from ..errors import TableError
from ..headers import header_matches
from ..numerals import is_number, not_a_value, readings
from ..rows import Integers, Row
from ..table import DATE, YEAR, Table
from .tally import DEAD, UNKNOWN

MAX_CENSUS_STAGES = 100


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


INDIVIDUAL = _words(
    "id tag individual individual_id ind indiv plant_id plantid animal_id tag_id plant animal tree ring band "
    "genet ramet individuo individu individuum planta"
)
WHEN = (*YEAR, "census", "censo", "occasion", "visit", "time", "t", *DATE)
STAGE = _words(
    "stage stage_t stage_t0 stage0 stage_class size_class age_class class state estado estadio clase stade "
    "stadium from"
)
FATE = _words(
    "fate next_stage stage_next stagenext stage_t1 stage_t_1 stage1 next destino devenir schicksal to"
)
ALIVE = ("alive", "status", "vivo")
SURVIVED = ("survived", "survival", "surv", *ALIVE)
COUNT = ("count", "n", "freq", "frequency", "individuals")
SITE = ("site", "population", "pop", "location", "sitio", "población", "standort")
PLOT = ("plot", "quadrat", "transect", "parcela")
TREATMENT = ("treatment", "tratamiento")
OFFSPRING = _words(
    "offspring recruits seedlings young births babies daughters fledglings chicks calves pups cubs lambs "
    "fawns fecundity fertility seeds eggs crías plántulas nachkommen"
)

_DEAD = _words("dead died death muerto muerta mort morte morto morta tot")
_LOST = _words("missing lost not_found notfound unknown unseen not_seen absent gone perdido perdida")
_LIVING = _words("alive survived vivo viva")
_YES = (*_words("1 1_0 yes y true live si oui ja"), *_LIVING)
_NO = (*_words("0 0_0 no n false non nein"), *_DEAD)


def is_census_header(row: Row, sheet: Sheet) -> bool:
    def has(names: Collection[str]) -> bool:
        return header_matches(row, names) > 0

    if has(STAGE) and has(FATE):
        # Under 'from' and 'to', a column of values or rows of numbers make it a matrix.
        below = sheet.rows.take(sheet.rows.numbers > row.number)[:1]
        is_matrix = (
            has(("value", "rate")) or not below or sum(not is_number(cell) for cell in below[0].filled) < 2
        )
        return not (has(("from",)) and is_matrix)
    if not has(INDIVIDUAL):
        return False
    # A matrix too may have a stage called 'plant' or 'tree', but then that is among its rows' names.
    names = {key(cell) for cell in row.filled} & set(INDIVIDUAL)
    if any(
        key(cell) in names for own in sheet.rows[:200] if own.cells != row.cells for cell in own.cells[:3]
    ):
        return False
    years = sum(bool(re.fullmatch(r"(x|y|year|stage)?_?(19|20)\d\d", key(cell))) for cell in row.filled)
    return years > 1 or (has(WHEN) and has((*STAGE, "status")))


def read_states(
    table: Table, columns: Sequence[int], dead: Collection[str]
) -> tuple[list[str], list[Integers]]:
    """The stages in these columns, and for each column every row's stage, DEAD or UNKNOWN."""
    stages: dict[str, str] = {}
    labelled = [table.labels(column, allow_missing=True) for column in columns]
    deaths = {*_DEAD, *map(_spelling, dead)}
    for column, (texts, which) in zip(columns, labelled, strict=True):
        for position, text in enumerate(texts[: 10 * MAX_CENSUS_STAGES]):
            place = table.place(int(np.argmax(which == position)), column)
            if is_error(text):
                raise not_a_value(text, "but a stage is needed here.", place)
            if key(text) in _LIVING and column != columns[0] and text not in labelled[0][0]:
                mend = "Give the stage that it was in, or 'dead'. A column called survived may say 1 or 0."
                raise TableError(
                    f"{quoted(text)} does not say which stage the individual was in.", place, mend
                )
            if _spelling(text) not in deaths and not _is_unknown(table.sheet, text):
                first = stages.setdefault(_spelling(text), text)
                if first != text:
                    table.sheet.note(place, f"{quoted(text)} is taken for the stage {quoted(first)}.")
        if len(stages) > MAX_CENSUS_STAGES or len(texts) > 10 * MAX_CENSUS_STAGES:
            raise TableError(
                f"This column has {len(texts):,} different values, and the limit is {MAX_CENSUS_STAGES} "
                "stages.",
                table.heading_place(column),
                "If they are sizes, group them into classes, in a column called stage.",
            )
    seen = {_spelling(text) for texts, _ in labelled for text in texts}
    for word in (word for word in dead if _spelling(word) not in seen):
        raise TableError(
            f"No record says {quoted(word)}.", table.sheet.place, f"They say {some_of(stages.values())}."
        )
    for one, other in itertools.combinations([*stages, "dead"], 2):
        if _are_nearly_alike(one, other):
            table.sheet.note(
                table.heading_place(columns[-1]),
                f"{quoted(one)} and {quoted(other)} are taken to differ. If one is a slip, correct the file.",
            )
    order = sorted(stages, key=float) if all(map(is_number, stages)) else list(stages)
    positions = {spelling: position for position, spelling in enumerate(order)} | dict.fromkeys(deaths, DEAD)
    states = [
        np.array([positions.get(_spelling(text), UNKNOWN) for text in texts])[which]
        for texts, which in labelled
    ]
    return [stages[spelling] for spelling in order], states


def read_deaths(table: Table, column: int) -> Integers:
    """From a column such as 'alive': 1 for the living, DEAD or UNKNOWN."""
    texts, which = table.labels(column, allow_missing=True)
    for position, text in enumerate(texts):
        if key(text) not in (*_YES, *_NO) and not _is_unknown(table.sheet, text):
            place = table.place(int(np.argmax(which == position)), column)
            raise TableError(
                f"{quoted(text)} says neither alive nor dead.", place, "Write 1 or 0, or rename the column."
            )
    meanings = dict.fromkeys(_YES, 1) | dict.fromkeys(_NO, DEAD)
    return np.array([meanings.get(key(text), UNKNOWN) for text in texts])[which]


def stage_named(stages: Sequence[str], name: str) -> int | None:
    """'Seedlings' names the stage seedling."""
    for form in (key, lambda text: key(text).removesuffix("s")):
        if len(found := [at for at, stage in enumerate(stages) if form(stage) == form(name)]) == 1:
            return found[0]
    return None


def _spelling(text: str) -> str:
    """Signs are kept, since '<5' and '>5' are two stages."""
    numbers = readings(text).values()
    if numbers:
        return shown(min(numbers, key=abs))
    letters = (
        own for own in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(own)
    )
    return re.sub(r"[\s_]+", " ", "".join(letters)).rstrip(".")


def _are_nearly_alike(one: str, other: str) -> bool:
    """Stages such as 'adult 1' and 'adult 2', or 'adult f' and 'adult m', are meant to be."""
    shared = difflib.SequenceMatcher(None, one, other).ratio()
    return shared >= 0.85 and not re.search(r"\d|\b\w\b|\b[ivx]+$", f"{one} {other}")


def _is_unknown(sheet: Sheet, text: str) -> bool:
    is_code = sheet.missing.find(np.array(list(readings(text).values()), float))[0].any()
    return is_missing(text) or key(text) in _LOST or bool(is_code)
