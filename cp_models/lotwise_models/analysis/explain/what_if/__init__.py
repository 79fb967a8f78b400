"""Answers what-if questions about an order: one batch more or fewer, the shop to itself, or no lateness.

1. `questions.py` chooses the questions and shares the time among them.
2. `count_limits.py` answers at once where a batching rule forbids the number of batches.
3. `solver.py` answers the others. It solves a changed instance from `instances.py` or, for a large problem, has
   `retiming.py` time the candidates of `rebatching.py` with every machine's sequence fixed.
4. `messages.py` writes each result into a `WhatIf`.

Only a full solve can be a proof. It is used for up to 12 orders, if there is time. Otherwise one batch is halved, two
are merged or the sizes are evened out, and the best of up to 24 such candidates is checked. A what-if can beat a plan
that is not optimal, so a short search first starts from the plan itself, and a note says if it does better.
"""
