"""What a result takes for granted about chance and space, and where that cannot be done."""

from dataclasses import replace

from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.nodes import STEP_CHANCE, Node, in_order
from ...dsl.ir.operations import DRAWS
from ...dsl.ir.program import Program, Stock
from .undefined import Undefined

ONE_CELL = "in one cell"
_ASSUMPTIONS = {"space": ONE_CELL, "mean": "with chance at its mean", "level": "at the commonest level"}


def assumptions(program: Program) -> list[str]:
    """A few words for each thing that is held, to stand beside a number."""
    kinds = {held.kind for held in program.held}
    return [words for kind, words in _ASSUMPTIONS.items() if kind in kinds]


def require_usable_means(held: Program) -> None:
    """Raises `Undefined` where a rule reads a state that remembers a drawn level.

    Held at its mean, such a state lies between its levels, so the rule would never meet any of them.
    """
    if not any(own.kind == "mean" for own in held.held) or not any(own.is_memory for own in held.carried):
        return
    program = elaborate(held.spec, replace(held.options, chance=True))
    nodes = in_order(stock.next for stock in _feeding_stages(program))
    smooth: set[Node] = set()
    for node in nodes:
        if node.op in DRAWS or (not _jumps(node) and not smooth.isdisjoint(node.args)):
            smooth.add(node)
    tested = set(in_order(argument for node in nodes for argument in _tested_by(node)))
    for stock in program.carried:
        is_level = stock.is_memory and stock.next.depends & STEP_CHANCE and stock.next not in smooth
        if is_level and stock.node in tested:
            raise Undefined(
                f"a rule reads the state '{stock.name}', which remembers a drawn level, and no mean can "
                "stand for that (`analyse --stochastic` follows it)"
            )


def _feeding_stages(program: Program) -> list[Stock]:
    """The stages, and the memory that their future depends on."""
    found = [stock for stock in program.carried if not stock.is_memory]
    while True:
        read = set(in_order(stock.next for stock in found))
        if not (more := [stock for stock in program.carried if stock.node in read and stock not in found]):
            return found
        found += more


def _jumps(node: Node) -> bool:
    return node.operation.is_condition or node.op == "floor"


def _tested_by(node: Node) -> list[Node]:
    """The arguments that choose a branch or a level, unless they merely meet a draw, as shares do."""
    if not _jumps(node):
        return []
    return [] if any(argument.op in DRAWS for argument in node.args) else list(node.args)
