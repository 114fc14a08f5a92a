"""Writes a step that works in arrays which it already has, giving each back as soon as it is finished
with.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....dsl.ir.nodes import Code, Node
from ....dsl.ir.operations import ARITHMETIC, OPERATIONS
from ..emitter import Emitter, Known, as_number, dictionary
from ..step import Step

# The operations that NumPy can work out into an array that is given to it.
_UFUNCS = {
    name: function.__name__
    for name in ARITHMETIC
    if isinstance(function := getattr(OPERATIONS[name], "function", None), np.ufunc)
    and not OPERATIONS[name].is_condition
}
_SIGNS = {"add": "+", "sub": "-", "mul": "*", "div": "/"}


def _depth_first(roots: Sequence[Node], known: Known) -> Iterator[Node]:
    """Each value just before its first use, so that few are alive at once."""
    seen: set[Node] = set()
    waiting = [(root, False) for root in reversed(roots)]
    while waiting:
        node, is_ready = waiting.pop()
        if is_ready:
            yield node
        elif node not in seen and node not in known:
            seen.add(node)
            waiting += [(node, True), *((argument, False) for argument in reversed(node.args))]


def in_place_lines(emitter: Emitter, step: Step, known: Known) -> list[str]:
    order = list(_depth_first(step.roots, known))
    own = {node for node in order if node.op != "const"}
    results = replace(step, draws=()).roots
    readers = Counter([*results, *(argument for node in order for argument in node.args)])
    # Arrays of the full shape, and those of them that were borrowed and may be overwritten.
    full: set[Node] = set()
    owned: set[Node] = set()
    lines: list[str] = []
    for node in order:
        readers.subtract(node.args)
        finished = [
            argument for argument in dict.fromkeys(node.args) if not readers[argument] and argument in own
        ]
        reusable = [argument for argument in finished if argument in owned]
        codes = [known[argument] for argument in node.args]
        if node.op == "const":
            known[node] = emitter.operation(node, codes)
            continue
        is_full = any(argument in full for argument in node.args)
        is_drawn = node.op == "uniform" and node.data.each_cell
        if is_full and node.op in _UFUNCS:
            name, line = _elementwise(emitter, node, known, reusable)
            reusable = reusable[1:]
        else:
            name = emitter.variable(node)
            text = emitter.operation(node, codes).text
            line = f"{name} = {text[:-1]}, out=spare.take())" if is_drawn else f"{name} = {text}"
        lines.append(line)
        lines += [f"spare.give({known[argument].text})" for argument in reusable]
        if dropped := [known[arg].text for arg in finished if arg not in owned]:
            lines.append(f"del {', '.join(dropped)}")
        known[node] = Code(name)
        if is_drawn or node.op == "state" or (is_full and node.op in _UFUNCS):
            owned.add(node)
        if (
            node in owned
            or (is_full and node.op in ("carry", "select"))
            or (node.op == "couple" and node.args[0] in full)
        ):
            full.add(node)
    lines += [emitter.guard(guard, known) for guard in step.guards]
    state = {}
    for label, node in step.state.items():
        text = as_number(node, known[node]).text
        state[label] = text if node in owned else f"spare.filled({text})"
        owned.discard(node)
    checked: dict[Node, str] = {}
    for output in step.outputs.values():
        if output.site is not None and output.node not in checked:
            checked[output.node] = emitter.namer.new("checked")
            lines.append(f"{checked[output.node]} = {emitter.output(output, known)}")
    outputs = {
        label: checked.get(item.node) or emitter.output(item, known) for label, item in step.outputs.items()
    }
    lines += dictionary("state = ", state)
    # The caller reads the outputs before the next step can take their arrays.
    lines += [f"spare.give({known[node].text})" for node in order if node in owned and readers[node]]
    return [*lines, *dictionary("return state, ", outputs)]


def _elementwise(emitter: Emitter, node: Node, known: Known, reusable: list[Node]) -> tuple[str, str]:
    """The variable that holds the result, and the line that works it out."""
    arguments = list(node.args)
    if reusable and node.op in ("add", "mul") and arguments[0] is not reusable[0]:
        arguments.reverse()
    texts = [as_number(argument, known[argument]).text for argument in arguments]
    if reusable and node.op in _SIGNS and arguments[0] is reusable[0]:
        line = f"{texts[0]} {_SIGNS[node.op]}= {texts[1]}"
        if node not in emitter.names:
            return texts[0], line
        return emitter.variable(node), f"{line}; {emitter.variable(node)} = {texts[0]}"
    out = known[reusable[0]].text if reusable else "spare.take()"
    return emitter.variable(
        node
    ), f"{emitter.variable(node)} = np.{_UFUNCS[node.op]}({', '.join(texts)}, out={out})"
