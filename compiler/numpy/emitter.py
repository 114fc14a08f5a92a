"""Writes nodes as lines of NumPy, naming what is shared and what the model itself names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from ...dsl.nodes import DRAW_OPS, Node, in_order
from ...dsl.program import Guard, Program
from .embedding import homes
from .expressions import Code, as_number, constant, operation
from .naming import Namer
from .step import Output

Known = dict[Node, Code]

_OWN_NAMES = (
    *("np", "parameters", "chance", "warnings", "state", "t", "lattice", "fields", "start", "report", "step"),
    *("part", "spare", "years", "build", "run", "MAPS", "PARAMETERS", "distance", "dx", "dy", "ring", "nan"),
)
_LONGEST_INLINE = 70


class Emitter:
    """With `checked` false, a faulty rate is let through, so that its values can be looked at."""

    def __init__(
        self, program: Program, names: Mapping[Node, str], needed: Iterable[Node], checked: bool
    ) -> None:
        self.program, self.names, self.checked = program, names, checked
        self.namer = Namer([*_OWN_NAMES, *homes()])
        self.places: dict[str, int] = {}
        self.couplings = {name: self.namer.new(name) for name in program.couplings}
        self.tables: dict[tuple[float, ...], str] = {}
        self._variables = {item.node: self.namer.new(label) for label, item in program.parameters.items()}
        self._variables |= {stock.node: self.namer.new(stock.label) for stock in program.carried}
        self._uses = Counter(argument for node in needed for argument in node.args)

    def variable(self, node: Node) -> str:
        if node not in self._variables:
            self._variables[node] = self.namer.new(self.names.get(node, "part"))
        return self._variables[node]

    def place(self, site: int) -> str:
        found = self.program.sites[site]
        text = f"line {found.span.line}: the {found.subject}"
        if self.places.setdefault(text, site) != site:
            self.places[text := f"{text} ({site})"] = site
        return repr(text)

    def emit(
        self, roots: Sequence[Node], known: Known, lines: list[str], assigned: bool = False
    ) -> list[Code]:
        """The roots as numbers, after adding to `lines` whatever they need. `assigned` gives each a
        variable.
        """
        wanted = set(roots)
        for node in in_order(roots, known.__contains__):
            code = self.operation(node, [known[argument] for argument in node.args])
            is_root = node in wanted
            is_shared = self._uses[node] + is_root > 1 or (is_root and assigned) or node.op in DRAW_OPS
            is_leaf = node.op in ("state", "parameter")
            if node.op != "const" and (
                is_shared or is_leaf or node in self.names or len(code.text) > _LONGEST_INLINE
            ):
                lines.append(f"{self.variable(node)} = {code.text}")
                code = Code(self.variable(node))
            known[node] = code
        return [as_number(root, known[root]) for root in roots]

    def operation(self, node: Node, arguments: list[Code]) -> Code:
        match node.op:
            case "const":
                return constant(node)
            case "state":
                return Code(f"state[{node.data!r}]")
            case "parameter":
                return Code(f"np.float64(parameters[{node.data!r}])")
            case "carry" if not self.checked:
                stock, rate = (as_number(*pair).text for pair in zip(node.args, arguments, strict=True))
                return Code(f"np.where(({stock}) == 0, 0.0, np.maximum(np.multiply({stock}, {rate}), 0.0))")
            case "carry":
                return operation(node, arguments, self.place(node.data))
            case "couple":
                return operation(node, arguments, self.couplings[node.data])
            case "lookup":
                if node.data not in self.tables:
                    self.tables[node.data] = self.namer.new("VALUES")
                return operation(node, arguments, self.tables[node.data])
        return operation(node, arguments)

    def guard(self, guard: Guard, known: Known) -> str:
        return (
            f"guard({guard.code!r}, {known[guard.test].text}, {known[guard.stock].text}, "
            f"{self.place(guard.site)}, warnings)"
        )

    def output(self, output: Output, known: Known) -> str:
        value = as_number(output.node, known[output.node]).text
        if output.site is None:
            return value
        arguments = [value, self.place(output.site)]
        if output.excuse is not None and not output.excuse.equals(0):
            arguments.append("True" if output.excuse.op == "const" else f"{known[output.excuse].text}")
        return f"reported({', '.join(arguments)})"


def dictionary(opening: str, values: Mapping[str, str]) -> list[str]:
    entries = [f"{key!r}: {value}" for key, value in values.items()]
    if sum(map(len, entries)) < _LONGEST_INLINE:
        return [f"{opening}{{{', '.join(entries)}}}"]
    return [f"{opening}{{", *(f"    {entry}," for entry in entries), "}"]


def function(signature: str, lines: Sequence[str]) -> list[str]:
    return [f"def {signature}:", *(f"    {line}" if line else "" for line in lines), ""]
