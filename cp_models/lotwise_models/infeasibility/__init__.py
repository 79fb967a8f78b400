"""Proves that an instance has no schedule, without a model of all of it. See docs/conflicts.md.

`overload.py` does so by arithmetic, and `refutation.py` by giving CP-SAT a relaxation with a few of the orders.
`feasibility.py` decides small instances either way. The proofs about single orders are in `presolve/obstacles/`.
"""
