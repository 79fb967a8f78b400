"""Large-neighbourhood search (LNS): re-optimises a few orders at a time while the rest of the schedule is fixed.

`neighbourhoods.py` runs the loop. `selection.py` chooses what may change, `windows.py` how far, `sub_instance.py` cuts
those orders out of the plant, and `subproblem.py` solves them. `timing.py` and `placement.py` use the same parts to
retime a schedule and to insert an order.
"""
