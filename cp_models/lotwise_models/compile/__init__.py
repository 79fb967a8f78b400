"""From a Problem to an Instance. Each part validates what it lowers, so all faults are found in one pass."""

from lotwise_models.compile.faults import InvalidProblem
from lotwise_models.compile.problem import Compiled, compile_problem, validate
from lotwise_models.compile.unknown import unknown_fields

__all__ = ["Compiled", "InvalidProblem", "compile_problem", "unknown_fields", "validate"]
