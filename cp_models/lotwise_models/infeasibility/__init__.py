"""Proves that an instance has no schedule, without a model of all of it.

1. The *quick proofs* use arithmetic, and hold however the orders are split. An *obstacle* (`presolve/obstacles/`)
   follows one order. An *overload* (`overload.py`) adds up the work that deadlines force onto a group of machines.
2. If construction fails, `refutation.py` gives CP-SAT a relaxation with a few of the orders.

`feasibility.py` decides small instances either way. A narrow miss by orders that can be split in very many ways may be
beyond both kinds of proof, and the status is then unknown.
"""
