"""Nets demands and bills of material against stock, orders and receipts, before any search. See docs/materials.md.

`items.py` and `sales.py` read the problem. `netting.py` applies the rule, which gives planned orders and pegs.
`lowering.py` turns the pegs into what the searches know: links, arrivals, and a delivery for each demand.

Each replan nets anew. An order that has given parts keeps its `need_date`, and so its turn for inputs. If nothing but
`now` has changed, the baseline therefore stays valid, with three exceptions. Parts that enter `on_hand` go to the
earliest need, whichever they were made for. So does the earliest of the receipts. And a fraction of a product is
rounded up anew for the batches that have yet to start.
"""
