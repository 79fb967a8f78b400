"""The kernel is the part of the local search that numba compiles. It is plain Python over a `SearchState`.

Code here may use numbers, tuples of them, `math` and the state's columns. It allocates nothing, and gives every
argument by position.
"""
