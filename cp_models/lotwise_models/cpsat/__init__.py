"""The constraint programming model of the whole problem, on OR-Tools' CP-SAT, and the searches that use it.

From the bottom up: `restriction/` says which schedules one model covers, `backend/` wraps OR-Tools, `variables.py`
holds the decision variables, `rules/` and `objective/` constrain and price them, and `formulation.py` assembles the
model. `whole/` solves small problems to optimality, and `lns/` improves large ones. See docs/cp-sat.md.
"""
