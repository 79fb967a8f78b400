"""Checks the parts of a request that lie around its problem. The models check the problem, in a solver process."""
