"""The values of a model's parameters, and which of them are few enough for a table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...dsl.ir import written
from ...dsl.ir.evaluator import KnownParts, in_full
from ...dsl.ir.program import Program
from ...notation.terms import Levels
from ..formulas.place import levels_of

MOST_IN_A_GRID, _MOST_IN_A_LIST = 400, 150
# Along a longer dimension, a formula says more than its values do.
_MOST_FOR_A_FORMULA = 30


class ParameterValues:
    """`values` has an array for each parameter, with NaN where a scenario makes it change through the run."""

    def __init__(self, program: Program) -> None:
        known = KnownParts(program.values)
        self.named = {item.name: program.definitions[item.name] for item in program.spec.of_kind("parameter")}
        self.values: dict[str, NDArray[np.float64]] = {}
        for named in self.named.values():
            found = None if named.turns else known(named.formula)
            if found is None:
                self.values[named.name] = in_full(np.nan, (), named.indices)
            else:
                self.values[named.name] = in_full(found, named.formula.axes, named.indices)
        self.tabulated = {named.name for named in self.named.values() if self._fits_a_table(named)}

    def are_printed(self, name: str, levels: Sequence[Levels]) -> bool:
        """Whether a table gives the name's values at these levels of each of its indices."""
        if name not in self.tabulated:
            return False
        pairs = zip(self.named[name].indices, levels, strict=True)
        places = [[levels_of(index.axis).index(level) for level in own] for index, own in pairs]
        return not np.isnan(np.asarray(self.values[name])[np.ix_(*places)]).any()

    def _fits_a_table(self, named: written.Named) -> bool:
        values, form = self.values[named.name], named.formula.data
        if named.turns:
            return False
        if not isinstance(form, written.ByLevel | written.FromFile):
            is_short = all(index.size <= _MOST_FOR_A_FORMULA for index in named.indices)
            return is_short and np.size(values) <= MOST_IN_A_GRID
        if len(named.indices) == 1:
            return values.size <= _MOST_IN_A_LIST
        return int(np.count_nonzero(values)) <= MOST_IN_A_GRID
