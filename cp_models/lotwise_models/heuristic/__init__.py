"""The constructive schedule and the local search. docs/local-search.md explains the method."""

from lotwise_models.heuristic.construction import construct

__all__ = ["construct"]
