"""Derives by arithmetic, before any search, what holds for every valid schedule of an instance."""
