"""Builds a replan's first schedule by repairing its baseline."""
