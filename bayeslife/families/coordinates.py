"""From free coordinates to parameters and back, as numbers."""

from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from bayeslife.checks import Array
from bayeslife.families.space import ParameterSpace
from bayeslife.kernels.kernel import Kernel


def term_kernel(
    space: ParameterSpace,
    key: Any,
    expression: Callable[..., Any],
    n_columns: int,
    natural: bool = False,
) -> Kernel:
    """``expression(parameters, *columns)`` as a kernel, made once for each `key`.

    Its inputs are the free coordinates, or the parameters themselves if `natural`; then the two
    edges of the data; then the columns.
    """
    n = len(space.names)

    def build(*inputs: Any) -> Any:
        point, edges, columns = inputs[:n], inputs[n : n + 2], inputs[n + 2 :]
        return expression(
            space.named(point) if natural else space.from_free(point, edges), *columns
        )

    return space.once(("term", key, natural), lambda: Kernel(build, n + 2 + n_columns, n))


def to_parameters(space: ParameterSpace, free: Array, edges: Sequence[Any]) -> dict[str, Array]:
    """The parameters at free coordinates of shape (..., parameters). `edges` broadcast."""
    functions = space.once(
        "parameters",
        lambda: [term_kernel(space, x, itemgetter(x), 0).function(0) for x in space.names],
    )
    inputs = [*[free[..., i] for i in range(free.shape[-1])], *map(np.asarray, edges)]
    values = np.empty((len(functions), *np.broadcast(*inputs).shape))
    with np.errstate(all="ignore"):
        for i, function in enumerate(functions):
            (values[i],) = function(*inputs)
    return space.named(values)


def to_free(space: ParameterSpace, parameters: Mapping[str, Any], edges: Sequence[Array]) -> Array:
    """The inverse of `to_parameters`. NaN where a value is outside its domain."""
    n = len(space.names)

    def coordinate(name: str) -> Array:
        def build(*inputs: Any) -> Any:
            standard = space.to_standard(space.named(inputs[:n]), inputs[n:])[name]
            return space.parameters[name].standard_domain.to_free(standard)

        kernel = space.once(("to free", name), lambda: Kernel(build, n + 2))
        return kernel(*(parameters[each] for each in space.names), *edges)

    return np.stack([coordinate(name) for name in space.names], axis=-1)
