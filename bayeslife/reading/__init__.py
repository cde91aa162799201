"""Life data from files as people save them.

`sources` (with `splitting`, `workbooks` and `objects`) gives a grid of cells, `layout` finds the
table in it, `roles` says which column holds what, and `assembly` reads the cells with `numbers`,
`flags` and `dates`.
"""

from bayeslife.reading.reader import read

__all__ = ["read"]
