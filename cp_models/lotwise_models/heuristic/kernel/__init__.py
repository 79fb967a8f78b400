"""The part of the local search that numba compiles. It is plain Python over a `Shop`, and also runs as it stands.

Code here may use numbers, tuples of them, `math` and the shop's columns. It allocates nothing, and gives every
argument by position.
"""
