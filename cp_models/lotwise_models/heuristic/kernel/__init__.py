"""The part of the local search that numba compiles. It is plain Python over a `SearchState`, and runs as it is too.

Code here may use numbers, tuples of them, `math` and the state's columns. It allocates nothing, and gives every
argument by position.
"""
