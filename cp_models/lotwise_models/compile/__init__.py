"""Validates a Problem and lowers it to an Instance.

To *lower* is to resolve ids, units, time zones and defaults. Each part validates what it lowers, so all faults are
found in one pass. `problem.py` calls the parts in turn.
"""

from lotwise_models.compile.faults import InvalidProblem
from lotwise_models.compile.problem import Compiled, compile_problem, validate
from lotwise_models.compile.unknown import unknown_fields

__all__ = ["Compiled", "InvalidProblem", "compile_problem", "unknown_fields", "validate"]
