"""Orders that go down one line of machines, one order after the other: sized exactly by a dynamic programme.

model.py says when that holds and what a schedule costs. passes.py and choices.py turn batches into arrays, and
estimates.py bounds the cost of the parts that remain. labels.py, sweep.py and search.py are the programme. crossing.py
bounds the schedules in which orders overtake each other, timing.py turns sizes into a schedule, and solve.py ties it
all to the search context.
"""
