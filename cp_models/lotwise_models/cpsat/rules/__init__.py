"""The variables and constraints of each shop rule, one file for each.

`formulation.py` calls them in turn. A rule adds nothing to the model of a problem that does not use it. The checker
judges the same rules in `check/`, mostly in files of the same names; `machines.py` is its `sequencing.py`.

A new rule gets a file here, a line in `formulation.py` and a name in `tests/support/tiny.py`. The arguments in
`restriction/` and `objective/cuts.py` must stay true under it. If it ties orders together, `lns/sub_instance.py` must
know of it too.
"""
