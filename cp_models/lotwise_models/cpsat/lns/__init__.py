"""Large-neighbourhood search (LNS): re-optimises a few orders at a time while the rest of the schedule is fixed.

`neighbourhoods.py` runs the loop. `selection.py` chooses what may change, `windows.py` how far, `sub_instance.py` cuts
those orders out of the plant, and `subproblem.py` solves them. `timing.py` and `placement.py` use the same parts to
retime a schedule and to insert an order.

`Selection` defines the free, the sequenced and the fixed steps. A fact is never free, and an order whose runs have all
begun is never picked. Of the fixed part, only the cost of a setup may change, as long as its length stays.

No neighbourhood adds slip. One holds at most 600 steps, whatever the plant's size, so an order with more is never
moved. Only the checker's verdict on an improvement reads the whole schedule.
"""
