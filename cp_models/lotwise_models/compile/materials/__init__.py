"""Nets demands and bills of material against stock, orders and receipts, before any search. See docs/materials.md.

`items.py` and `sales.py` read the problem. `netting.py` applies the rule, which gives planned orders and pegs.
`lowering.py` turns the pegs into what the searches know: links, arrivals, and a delivery for each demand.
"""
