"""The annealing's neighbourhoods, and the removal and insertion of steps that they share."""
