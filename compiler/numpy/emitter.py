"""Writes nodes as lines of NumPy, naming what is shared and what the model itself names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...dsl.ir.classes import level_names
from ...dsl.ir.indices import Axes, joined, order_for
from ...dsl.ir.nodes import ATOM, PRODUCT, SIGN, Code, Node, in_order
from ...dsl.ir.operations import DRAWS
from ...dsl.ir.operations.elementwise import Elementwise
from ...dsl.ir.program import Alias, Guard, Program
from .embedding import homes
from .naming import Namer
from .step import Output

Known = dict[Node, Code]

_OWN_NAMES = (
    *("np", "parameters", "chance", "warnings", "state", "t", "lattice", "fields", "start", "report", "step"),
    *("part", "spare", "years", "build", "run", "MAPS", "PARAMETERS", "distance", "dx", "dy", "ring", "nan"),
    *("LEVELS", "inf"),
)
_LONGEST_INLINE = 70
# How many of an operation's first arguments may be NumPy's booleans.
_TAKE_TRUTH = {"and": 2, "or": 2, "not": 1, "select": 1}


class Place(NamedTuple):
    """A check: the number of its site in the program, and the axes of the array that it tests."""

    site: int
    axes: Axes


class Emitter:
    """With `checked` false, a faulty rate is let through, so that its values can be looked at."""

    def __init__(
        self, program: Program, names: Mapping[Node, Alias], needed: Iterable[Node], checked: bool
    ) -> None:
        self.program, self.names, self.checked = program, names, checked
        self.namer = Namer([*_OWN_NAMES, *homes()])
        self.places: dict[str, Place] = {}
        self.couplings = {name: self.namer.new(name) for name in program.couplings}
        # The variable for each long piece of data, by its source.
        self.constants: dict[str, str] = {}
        self._variables: dict[Node, str] = {}
        for item in program.parameters.values():
            if item.node not in self._variables:
                self._variables[item.node] = self.namer.new(item.name if item.node.axes else item.label)
        self._variables |= {stock.node: self.namer.new(stock.label) for stock in program.carried}
        self._uses = Counter(argument for node in needed for argument in node.args)

    def variable(self, node: Node) -> str:
        if node not in self._variables:
            self._variables[node] = self.namer.new(self._label(node))
        return self._variables[node]

    def _label(self, node: Node) -> str:
        if node in self.names:
            return self.names[node].label
        return f"{node.axes[0].name} positions" if node.op == "index" else "part"

    def place(self, site: int, axes: Axes) -> str:
        found, place = self.program.sites[site], Place(site, axes)
        text = f"line {found.span.line}: the {found.subject}"
        if self.places.setdefault(text, place) != place:
            self.places[text := f"{text} ({len(self.places)})"] = place
        return repr(text)

    def constant(self, name: str, source: str) -> str:
        """A variable at the top of the module."""
        if source not in self.constants:
            self.constants[source] = self.namer.new(name.upper())
        return self.constants[source]

    def levels(self, axes: Axes) -> list[str]:
        """The variables that list the levels along each axis."""
        names = [f"{index.role} {index.name}" for index in axes]
        return [self.constant(name, repr(own)) for name, own in zip(names, level_names(axes), strict=True)]

    def emit(
        self, roots: Sequence[Node], known: Known, lines: list[str], assigned: bool = False
    ) -> list[Code]:
        """The roots as numbers, after adding to `lines` whatever they need. `assigned` names each of them."""
        wanted = set(roots)
        for node in in_order(roots, known.__contains__):
            code = self.operation(node, [known[argument] for argument in node.args])
            is_root = node in wanted
            is_shared = self._uses[node] + is_root > 1 or (is_root and assigned) or node.op in DRAWS
            is_named = node.op in ("state", "parameter") or node in self.names
            needs_line = is_shared or is_named or len(code.text) > _LONGEST_INLINE
            if needs_line and node.op != "const" and not code.text.isidentifier():
                lines.append(f"{self.variable(node)} = {code.text}")
                code = Code(self.variable(node))
            known[node] = code
        return [as_number(root, known[root.plain]) for root in roots]

    def operation(self, node: Node, arguments: list[Code]) -> Code:
        operands = _operands(node, arguments)
        if not self.checked and node.op == "carry":
            stock, rate = (operand.text for operand in operands)
            return Code(f"np.where(({stock}) == 0, 0.0, np.maximum(np.multiply({stock}, {rate}), 0.0))")
        if not self.checked and node.op == "contract" and node.data.site is not None:
            return node.operation.code(node, [operands[0], Code(f"np.maximum({operands[1].text}, 0.0)")], "")
        return node.operation.code(node, operands, self._data(node))

    def _data(self, node: Node) -> str:
        """The text that stands for a node's data, for the operations that need one."""
        match node.op:
            case "carry":
                return self.place(node.data, node.axes)
            case "contract" if node.data.site is not None:
                return self.place(node.data.site, joined(*(argument.axes for argument in node.args)))
            case "couple":
                return self.couplings[node.data]
            case "lookup" | "table":
                return self.constant("values", f"np.array({node.data.values.tolist()})")
            case "parameter" if node.axes:
                return ", ".join([repr(node.data.name), *self.levels(node.axes)])
            case op if op in DRAWS and node.data.axes:
                return self.constant("streams", repr(list(node.data.names)))
            case op if op in DRAWS:
                return repr(node.data.name)
        return ""

    def guard(self, guard: Guard, known: Known) -> str:
        axes = joined(guard.test.axes, guard.stock.axes)
        test, stock = (aligned(known[node], node.axes, axes).text for node in (guard.test, guard.stock))
        return f"guard({guard.code!r}, {test}, {stock}, {self.place(guard.site, axes)}, warnings)"

    def output(self, output: Output, known: Known) -> str:
        node, excuse = output.node, output.excuse
        value = as_number(node, known[node]).text
        if output.site is None:
            return value
        arguments = [value, self.place(output.site, node.axes)]
        if excuse is not None and not excuse.equals(0):
            arguments.append(
                "True" if excuse.op == "const" else aligned(known[excuse], excuse.axes, node.axes).text
            )
        return f"reported({', '.join(arguments)})"


def as_number(node: Node, code: Code) -> Code:
    """NumPy's booleans would add up to True."""
    return Code(f"1.0 * {code.at_least(SIGN)}", PRODUCT) if node.plain.operation.is_condition else code


def _operands(node: Node, arguments: Sequence[Code]) -> list[Code]:
    """The arguments as the operation takes them."""
    operation, operands = node.operation, []
    for at, (argument, code) in enumerate(zip(node.args, arguments, strict=True)):
        code = code if at < _TAKE_TRUTH.get(node.op, 0) else as_number(argument, code)
        if argument.axes:
            operands.append(
                aligned(
                    code, argument.axes, operation.operand_axes(node)[at], isinstance(operation, Elementwise)
                )
            )
        elif at == 0 and not operation.is_elementwise:
            operands.append(Code(f"with_axes({code.text}, {len(operation.operand_axes(node)[0])})"))
        else:
            operands.append(code)
    if isinstance(operation, Elementwise) and all(argument.op == "const" for argument in node.args):
        # Python's own floats would raise an exception where NumPy's give infinity.
        operands[0] = Code(f"np.float64({operands[0].text})")
    return operands


def aligned(code: Code, own: Axes, wanted: Axes, broadcasts: bool = True) -> Code:
    """An array with its axes in the wanted places. Where it `broadcasts`, it needs none before its first."""
    order = list(order_for(own, wanted))
    while broadcasts and order and order[0] is None:
        order.pop(0)
    present = [axis for axis in order if axis is not None]
    if present != sorted(present):
        return Code(f"align({code.text}, {', '.join(map(str, order))})")
    while order and order[-1] is not None:
        order.pop()
    subscripts = ", ".join("None" if axis is None else ":" for axis in order)
    return Code(f"{code.at_least(ATOM)}[{subscripts}]") if order else code


def dictionary(opening: str, values: Mapping[str, str]) -> list[str]:
    entries = [f"{key!r}: {value}" for key, value in values.items()]
    if sum(map(len, entries)) < _LONGEST_INLINE:
        return [f"{opening}{{{', '.join(entries)}}}"]
    return [f"{opening}{{", *(f"    {entry}," for entry in entries), "}"]


def function(signature: str, lines: Sequence[str]) -> list[str]:
    return [f"def {signature}:", *(f"    {line}" if line else "" for line in lines), ""]
