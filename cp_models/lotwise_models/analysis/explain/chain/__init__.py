"""Finds an order's *chain*: its critical path from time 0 until it is ready, with a cause for every part of it.

1. `occupancy.py` indexes what the plan puts on each machine and resource, and `people.py` on each person.
2. `finder.py` takes components before their assemblies, and orders that ship together as a group. `inputs.py` says
   when each batch has its parts and materials. A demand's chain joins those of the batches that lead to its last part.
3. `forward_pass.py` starts each step of one order as early as the other orders allow. `slots.py` finds the gap for a
   step, `staffed_slots.py` for one that needs people, and `paths.py` records what the batch waited for.
4. `links.py` sums the path of the batch that ends last by cause, operation and machine.
5. `delay.py` splits the lateness among the links, and picks the main cause.
6. `sentences.py` words them, and `messages.py` writes them into the `Explanation`.

With several batches, the chain goes through whichever held up the last one. A duration is what a cause takes in this
plan. Removing the cause may gain less, when another is close behind: the what-if `alone` says how much at most.
"""
