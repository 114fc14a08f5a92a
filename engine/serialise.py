"""Packs a job for another process, with its data, so that a worker needs no access to the model's folder."""

from __future__ import annotations

import io
import pickle
from functools import lru_cache
from types import MappingProxyType
from typing import Any

from ..dsl.ir.nodes import Graph, Node
from ..dsl.ir.operations import new_graph
from .job import Job

_GRAPH = -1


def _read_only(mapping: dict[Any, Any]) -> Any:
    return MappingProxyType(mapping)


class _Packer(pickle.Pickler):
    """Nodes go as a flat list, since a long chain of them is too deep to pickle. Each goes plain."""

    def persistent_id(self, item: Any) -> int | None:
        if isinstance(item, Node):
            return item.number
        return _GRAPH if isinstance(item, Graph) else None

    def reducer_override(self, item: Any) -> Any:
        return (_read_only, (dict(item),)) if isinstance(item, MappingProxyType) else NotImplemented


def pack(job: Job) -> bytes:
    stream = io.BytesIO()
    pickle.dump(
        [(node.op, [argument.number for argument in node.args], node.data) for node in job.program.graph],
        stream,
    )
    _Packer(stream).dump(job)
    return stream.getvalue()


@lru_cache(maxsize=4)
def unpack(packed: bytes) -> Job:
    stream, graph, nodes = io.BytesIO(packed), new_graph(), list[Node]()
    for op, arguments, data in pickle.load(stream):
        nodes.append(graph.node(op, tuple(nodes[number] for number in arguments), data))

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, number: Any) -> Any:
            return graph if number == _GRAPH else nodes[number]

    job: Job = Unpacker(stream).load()
    return job
