"""Orders that go down one line of machines, one order after the other: sized exactly by a dynamic programme.

model.py says when that holds and what a schedule costs. passes.py turns batches into arrays, estimates.py bounds the
cost of the parts that remain, labels.py and search.py are the programme, crossing.py bounds the schedules in which
orders overtake each other, timing.py turns sizes into a schedule, and solve.py ties them to a race.
"""
