"""The table of operations. Each is one object, which holds its rule for every consumer."""

from collections.abc import Mapping
from types import MappingProxyType

from ..nodes import Graph, Operation
from . import arithmetic, inputs, layout
from .elementwise import Function

OPERATIONS: Mapping[str, Operation] = MappingProxyType(
    {
        operation.name: operation
        for operation in (*arithmetic.OPERATIONS, *layout.OPERATIONS, *inputs.OPERATIONS)
    }
)
# The functions of one number that a model may call.
FUNCTIONS: Mapping[str, Function] = {
    name: operation for name, operation in OPERATIONS.items() if isinstance(operation, Function)
}
ARITHMETIC = frozenset(operation.name for operation in arithmetic.OPERATIONS)
DRAWS = frozenset(name for name, operation in OPERATIONS.items() if isinstance(operation, inputs.Draw))
CONDITIONS = frozenset(name for name, operation in OPERATIONS.items() if operation.is_condition)


def new_graph() -> Graph:
    return Graph(OPERATIONS)
