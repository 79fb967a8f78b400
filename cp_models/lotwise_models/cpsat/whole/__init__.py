"""Solves of a model that holds every order: the search for an optimum, bounds, tie-breaks and infeasible cores."""
