"""Gradients in PyTensor that ignore each branch of a switch that is not taken.

PyTensor sends a 0 back through such a branch, and 0 times a NaN or an infinity there is NaN. So
the gradient is cut off wherever it leaves a part of the graph that is not in use. Each switch is
fenced, because PyMC rewrites a graph before it takes the gradient, and would undo the cuts.
"""

from collections.abc import Iterable
from functools import cache, reduce
from typing import Any

import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import Elemwise

from bayeslife.kernels.markers import fenced, without_gradient
from bayeslife.kernels.special import Tensor

# One way to the output: some conditions, each with the truth value that it must have.
type Path = frozenset[tuple[Tensor, bool]]
type Paths = frozenset[Path]

_ALWAYS: Path = frozenset()


def with_safe_branches(output: Tensor) -> Tensor:
    """A graph of the same value, with those cuts."""
    nodes = list(toposort([output]))
    uses = _uses(output, nodes)
    # Sets have no order, but the compiled code is found in its cache only if it is the same.
    place = {x: i for i, node in enumerate(nodes) for x in node.inputs[:1]}

    @cache
    def all_met(*choices: tuple[int, bool]) -> Tensor:
        if len(choices) > 1:  # paths share their ends, and so can share these steps
            return all_met(choices[0]) & all_met(*choices[1:])
        ((i, on),) = choices
        return (pt.neq if on else pt.eq)(nodes[i].inputs[0], 0)

    @cache
    def in_use(paths: Paths) -> Tensor:
        ordered = sorted(sorted((place[x], on) for x, on in path) for path in paths)
        return without_gradient(reduce(pt.or_, (all_met(*each) for each in ordered)))

    new: dict[Tensor, Tensor] = {}
    for node in nodes:
        if not (paths := _paths_of(node, uses)):
            continue
        inputs = []
        for old in node.inputs:
            value = new.get(old, old)
            if _dtype(old) == "bool":
                value = without_gradient(old)
            elif not all(_implies(use, paths) for use in uses.get(old, ())):
                value = fenced(pt.switch(in_use(paths), value, without_gradient(value)))
            inputs.append(value)
        outputs = node.clone_with_new_inputs(inputs, strict=False).outputs
        outputs = map(fenced, outputs) if node.op == pt.switch else outputs
        new.update(zip(node.outputs, outputs, strict=True))
    return new.get(output, output)


def _uses(output: Tensor, nodes: list[Any]) -> dict[Tensor, Paths]:
    """For each real variable, the choices of branches under which it reaches the output."""
    uses: dict[Tensor, Paths] = {output: frozenset({_ALWAYS})}
    for node in reversed(nodes):
        paths = _paths_of(node, uses)
        for position, variable in enumerate(node.inputs):
            if isinstance(variable, Constant) or not _dtype(variable).startswith("float"):
                continue
            is_branch = position and node.op == pt.switch
            choice = {(node.inputs[0], position == 1)} if is_branch else set()
            found = {_fitting(path | choice, variable) for path in paths}
            uses[variable] = _simplest(found.union(uses.get(variable, ())))
    return uses


def _simplest(paths: set[Path]) -> Paths:
    """The same alternatives, without a choice that does not matter or a path within another."""
    while shorter := {
        path - {(x, on)}
        for path in paths
        for x, on in path
        if _implies(path - {(x, on)} | {(x, not on)}, paths)
        and not _implies(path - {(x, on)}, paths)
    }:
        paths = paths | shorter
    return frozenset(x for x in paths if not any(y < x for y in paths))


def _paths_of(node: Any, uses: dict[Tensor, Paths]) -> Paths:
    return frozenset().union(*(uses.get(each, ()) for each in node.outputs))


def _implies(path: Path, paths: Iterable[Path]) -> bool:
    return any(other <= path for other in paths)


def _fitting(path: Path, variable: Tensor) -> Path:
    """Those conditions that can be applied to the inputs of a variable without changing shapes."""
    if not variable.owner:  # its gradient goes on to the rest of a model
        return _ALWAYS
    elementwise = isinstance(variable.owner.op, Elemwise)
    return frozenset(
        (x, on)
        for x, on in path
        if not x.ndim or (elementwise and x.broadcastable == variable.broadcastable)
    )


def _dtype(variable: Any) -> str:
    return variable.dtype if isinstance(variable, pt.TensorVariable) else ""
