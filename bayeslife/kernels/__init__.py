"""Fast numeric functions, with derivatives, made from PyTensor expressions.

Compiling with PyTensor takes seconds for each expression, which a user would wait for at every
new family. An elementwise expression is simple enough to be replayed directly: as NumPy calls at
once (`Kernel`), or as one Numba loop where a sampler calls it many thousand times (`native`).
"""

from bayeslife.kernels.kernel import Kernel

__all__ = ["Kernel"]
