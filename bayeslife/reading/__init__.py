"""Life data from files as people save them.

`sources` (with `splitting`, `workbooks` and `objects`) gives a grid of cells, `layout` finds the
table in it, `roles` says which column holds what, and `assembly` reads the cells with `numbers`,
`flags` and `dates`. The other columns are `kept`, and `unused` warns of those that may matter.
A warranty chart has a shape of its own, which `nevada` reads from the grid.
"""

from bayeslife.reading.reader import read

__all__ = ["read"]
