"""Which schedules one model covers, and the arguments that the others can be left out.

A CP-SAT model is finite, so it limits the number of batches and the horizon. `records.py` describes such a restriction,
and `restrict.py` chooses one for a whole problem from the bounds in the other files. A bound from the solver holds for
the problem only if the restriction is lossless: if it keeps an optimal schedule.

Each limit loses nothing under these conditions:

- Slots: the batching allows no more, or one more batch would by itself cost more or end later than the known schedule
  allows (`lower_bounds.py`), or a dominance rule fixes the sizes (`restrict._full_batches`).
- The horizon: it covers the last date plus all work done one step at a time, and neither a machine nor a person whom
  the work may need has shifts. With shifts, every order needs a limit of its own (`horizon.py`): a deadline, a firm due
  date, a cost that grows with its end, or an assembly with a limit that needs all its batches.
- The sizes of an inspected batch: they go up to 1,000 at most.
- Yields and spaces in a load: they have a common denominator that fits 50 bits, and 40. If not, the rules clear
  `ShopModel.exact`, as they also do where they cannot decide whether the people can serve some work.

Rates that do not fit 55 bits (`backend/scaling.py`) and the factors of products above 2**44 (`objective/holding.py`)
are rounded down. A bound is then still true, but may stay short of the optimum.
"""
