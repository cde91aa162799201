"""Marks in a graph that steer PyTensor's gradient, and vanish when the graph is compiled.

PyTensor has such marks of its own, but nutpie strips those before it takes the gradient.
"""

from typing import Any

import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.compile.ops import TypeCastingOp
from pytensor.gradient import disconnected_type
from pytensor.graph.basic import Apply
from pytensor.graph.replace import _vectorize_node
from pytensor.graph.rewriting.basic import dfs_rewriter, node_rewriter


class Marker(TypeCastingOp):
    """Its input, unchanged. A gradient `passes` through it or not."""

    __props__ = ("passes",)

    def __init__(self, passes: bool) -> None:
        self.passes = passes

    def make_node(self, x: Any) -> Apply:
        x = pt.as_tensor_variable(x)
        return Apply(self, [x], [x.type()])

    def infer_shape(self, node: Apply, shapes: list[Any]) -> list[Any]:
        return shapes

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[self.passes]]

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        return cotangents if self.passes else [disconnected_type()]


fenced = Marker(passes=True)  # no rewrite before the gradient can move anything across it
without_gradient = Marker(passes=False)


@_vectorize_node.register(Marker)
def _(op: Marker, node: Apply, x: Any) -> list[Any]:
    return [op(x)]


@node_rewriter([Marker])
def _remove(graph: Any, node: Apply) -> list[Any]:
    return node.inputs


optdb.register("bayeslife_markers", dfs_rewriter(_remove), "fast_run", "fast_compile", position=0.5)
