"""Life data from files as people save them.

`sources` (with `splitting`, `workbooks` and `objects`) gives a grid of cells, `layout` finds the
table in it, and `roles` says which column holds what. `cells` reads them with `numbers`, `flags`
and `dates`, and `assembly` makes the data. The other columns are `kept`, and `unused` warns of
those that may matter. A warranty chart is no such table, so `nevada` reads it from the grid.
"""

from bayeslife.reading.reader import read

__all__ = ["read"]
