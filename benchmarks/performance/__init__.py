"""Runs lotwise and its rivals on a folder of problems: `python -m benchmarks.performance --help`."""
