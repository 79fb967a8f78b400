"""Converts between the searches' Schedule and the API's Solution, in both directions."""

from lotwise_models.solution.reading import compile_with_plan, read_plan
from lotwise_models.solution.writing import add_shortages, build_solution, empty_solution, objective_in_units

__all__ = ["add_shortages", "build_solution", "compile_with_plan", "empty_solution", "objective_in_units", "read_plan"]
