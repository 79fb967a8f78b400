"""The variables and constraints of each shop rule, one file for each.

`formulation.py` calls them in turn. A rule adds nothing to the model of a problem that does not use it. The checker
judges the same rules in `check/`, mostly in files of the same names; `machines.py` is its `sequencing.py`.
"""
