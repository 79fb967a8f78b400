"""Which schedules one model covers, and the arguments that the others can be left out.

A CP-SAT model is finite, so it limits the number of batches and the horizon. `records.py` describes such a restriction,
and `restrict.py` chooses one for a whole problem from the bounds in the other files. A bound from the solver holds for
the problem only if the restriction is lossless: if it keeps an optimal schedule.
"""
