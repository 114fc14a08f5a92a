"""Shares terms out among as few loops over the cells as their couplings and means allow.

Each round is a block of single numbers, then calls, then one loop. A value that outlives its loop costs a
write and a read, so a loop also takes on whatever follows from the values that it holds.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ...dsl.ir.operations import FUNCTIONS
from .terms import CALLS, COPIES, IN_MEMORY, REDUCTIONS, SAMPLERS, Term, in_order

_EFFECTS = REDUCTIONS | COPIES | {"check", "record"}
_COSTLY = {"normal", "pow", *SAMPLERS, *FUNCTIONS} - {"sqrt", "abs", "floor"}
_NEVER_REPEATED = _EFFECTS | CALLS | {"state", "stencil"} | _COSTLY


@dataclass(eq=False)
class Stage:
    """`kind` is 'numbers', 'call' or 'loop'. `stores` gives the places in memory to which values go."""

    kind: str
    terms: list[Term]
    stores: dict[Term, list[int]] = field(default_factory=dict)

    @property
    def reads(self) -> list[Term]:
        own = set(self.terms)
        wanted = [*(arg for term in self.terms for arg in term.args), *self.stores]
        return list(dict.fromkeys(term for term in wanted if term not in own))


def stages_for(roots: Sequence[Term], stepwise: bool) -> list[Stage]:
    """The stages of the set-up or of a step. The last two are always a loop and a block, perhaps empty."""
    return _Scheduler(roots, stepwise).stages()


def _is_cheaper_than_a_read(term: Term) -> bool:
    """A table of values by soil type, say, is looked up again rather than kept as a map for each."""
    maps = [arg for arg in term.args if arg.wide]
    is_choice = term.op in ("pick", "select", "eq", "lt", "le", "ne") and len(term.args) <= 6
    return is_choice and len(maps) == 1 and (maps[0].op in IN_MEMORY or maps[0].op == "eq")


class _Scheduler:
    def __init__(self, roots: Sequence[Term], stepwise: bool) -> None:
        def is_outside(term: Term) -> bool:
            is_earlier = stepwise and not term.stepwise and not _is_cheaper_than_a_read(term)
            return is_earlier or term.op in ("state", "given", "input", "const")

        self.terms = in_order(roots, is_outside)
        self.roots, self.own = set(roots), set(self.terms)
        self.users: dict[Term, list[Term]] = defaultdict(list)
        self.earliest: dict[Term, int] = defaultdict(int)
        # Other terms, such as a cell's crop, are worked out again in each loop that needs them.
        self.costly = {arg for term in self.terms for arg in term.args if arg.op == "state" and arg.wide}
        for term in self.terms:
            for arg in term.args:
                self.users[arg].append(term)
                self.earliest[term] = max(self.earliest[term], self.earliest[arg] + self._waits(term, arg))
            self.earliest[term] += term.op in REDUCTIONS
            is_root = term in self.roots
            if self._is_cellwise(term) and (
                is_root or term.op in _NEVER_REPEATED or self.costly & {*term.args}
            ):
                self.costly.add(term)
        self.round_of: dict[Term, int] = {}

    def _waits(self, term: Term, arg: Term) -> bool:
        return (
            arg in self.own and arg.wide and arg.op in COPIES and (term.op in CALLS or term.op == "stencil")
        )

    @staticmethod
    def _is_cellwise(term: Term) -> bool:
        return term.wide or term.op in REDUCTIONS

    def _first_loop(self, term: Term) -> int:
        return self.earliest[term] - (term.op in REDUCTIONS)

    def stages(self) -> list[Stage]:
        cellwise = [term for term in self.terms if self._is_cellwise(term)]
        last = max(map(self._first_loop, cellwise), default=0)
        awaited = {arg for term in cellwise for arg in term.args if self._waits(term, arg)}
        awaited |= {t for t in in_order(term for term in cellwise if term.wide) if t.op in REDUCTIONS}
        waiting = [term for term in cellwise if term in self.costly and term.op not in CALLS]
        # Once the stocks are settled, there is no later loop that reads them anyway.
        settled = max(
            (self.earliest[term] for term in self.roots if term.wide and term.op == "copy"), default=last
        )
        loops = []
        for now in range(last + 1):
            ready = [term for term in waiting if term not in self.round_of and self._first_loop(term) <= now]
            loops.append(self._loop(ready if now >= settled else [t for t in ready if t in awaited], ready))
            self.round_of |= {term: now for term in loops[-1] if term in self.costly}
        blocks, stages = self._blocks(last + 2), []
        for now, loop in enumerate(loops):
            calls = [
                Stage("call", [term]) for term in cellwise if term.op in CALLS and self.earliest[term] == now
            ]
            stages += [Stage("numbers", blocks[now]), *calls, Stage("loop", loop)]
        return [*stages, Stage("numbers", blocks[-1])]

    def _blocks(self, count: int) -> list[list[Term]]:
        blocks: list[list[Term]] = [[] for _ in range(count)]
        known = {term: self.round_of[term] + 1 for term in self.terms if term.op in REDUCTIONS}
        has_loops = any(self._is_cellwise(term) for term in self.terms)
        for term in self.terms:
            if not self._is_cellwise(term):
                known[term] = (
                    max((known.get(arg, 0) for arg in term.args), default=0) if has_loops else count - 1
                )
                blocks[known[term]].append(term)
        return blocks

    def _needed_by(self, roots: Iterable[Term]) -> list[Term]:
        wanted = set(roots)

        def is_read(term: Term) -> bool:
            is_open = term in self.own and term.wide and term.op not in CALLS and term not in self.round_of
            return not is_open and term not in wanted

        return in_order(wanted, is_read)

    def _loop(self, due: list[Term], ready: list[Term]) -> list[Term]:
        body = set(self._needed_by(due))
        held = body | {arg for term in body for arg in term.args}
        extra: list[Term] = []
        for term in ready if body else ():
            if term not in body and (joining := self._joining(term, body, held)):
                extra += joining
                body.update(joining)
                held.update(joining, *(joined.args for joined in joining))
        for term in reversed(extra):
            if self._is_better_left(term, body):
                body.remove(term)
        ordered = self._needed_by(body)
        return sorted(ordered, key=_just_after_its_argument)

    def _sources(self, term: Term) -> list[Term]:
        return [arg for arg in term.args if arg.wide and arg in self.costly and arg.op not in CALLS]

    def _joining(self, term: Term, body: set[Term], held: set[Term]) -> list[Term]:
        """The term, with what it needs, if the loop holds its sources or one more read would save a store."""
        sources = self._sources(term)
        lacking = [
            arg for arg in sources if arg not in held and not (arg.op == "padded" and arg in self.round_of)
        ]
        if not lacking:
            return [term]
        if len(lacking) > 1 or not any(arg in body and len(self.users[arg]) == 1 for arg in sources):
            return []
        chain = [term]
        while len(lacking) == 1 and lacking[0] in self.own and lacking[0] not in self.round_of:
            chain.append(lacking[0])
            lacking = [arg for arg in self._sources(lacking[0]) if arg not in held]
        return chain[::-1] if len(lacking) <= 1 else []

    def _is_better_left(self, term: Term, body: set[Term]) -> bool:
        """Whether storing it would save nothing, as what it is made from stays in memory anyway."""
        if term.op in _EFFECTS or term in self.roots or any(user in body for user in self.users[term]):
            return False
        sources = [arg for arg in term.args if arg.wide and arg in self.costly]
        return len(sources) <= 1 and all(
            arg not in body or any(user not in body for user in self.users[arg]) for arg in sources
        )


def _just_after_its_argument(term: Term) -> tuple[int, int]:
    """Storing, adding up or checking a value at once frees its register."""
    return (term.args[0].number if term.op in _EFFECTS else term.number), term.number
