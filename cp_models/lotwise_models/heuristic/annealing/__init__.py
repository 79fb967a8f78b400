"""Drives the kernel's simulated annealing: rounds, temperatures, the mix of moves and the use of several cores."""
