"""Flattens an instance into the columns from which a `SearchState` is made."""
