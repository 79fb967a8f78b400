"""Derives times and costs from the machines' sequences, incrementally after a move or in full."""
