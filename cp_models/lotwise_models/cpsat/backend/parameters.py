"""CP-SAT's parameters for each kind of solve. The keys are fields of OR-Tools' `SatParameters`."""

from typing import Any, TypeAlias

from ortools.sat.python import cp_model

from lotwise_models.cpsat.restriction.records import Restriction
from lotwise_models.features import FORMAT_1, MATERIALS, Feature, features_of
from lotwise_models.instance import Instance, Objective

Parameters: TypeAlias = dict[str, Any]

_LINEAR = FORMAT_1 | Feature.MINOR_SETUPS | Feature.ONE_MACHINE | MATERIALS  # what `timing_is_linear` knows of
_LONG_CHAIN = 100  # batches or operations of one order
_QUICK_START = {"cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1}
_NO_PRESOLVE = {
    "cp_model_presolve": False,
    "transitive_precedences_work_limit": 0,
    "auto_detect_greater_than_at_least_one_of": False,
    "use_sat_inprocessing": False,
}
_WHOLE_RELAXATION = {
    "add_lp_constraints_lazily": False,
    "root_lp_iterations": 10**6,
    "cut_level": 0,
    "search_branching": cp_model.LP_SEARCH,
}
_FOR_SUMS = ["max_lp", "reduced_costs", "quick_restart_no_lp", "default_lp"]
_FOR_MAKESPAN = ["quick_restart_no_lp", "default_lp"]


def quick(restriction: Restriction, effort: float) -> Parameters:
    """Returns the parameters for a short solve on one worker, limited to `effort` deterministic seconds."""
    return _common(restriction) | _branching(restriction) | {"max_deterministic_time": effort}


def thorough(restriction: Restriction, threads: int) -> Parameters:
    """Returns the parameters for a solve that aims at a proof.

    A cost or a flow time is proved by a strong linear relaxation. A makespan is not, so some of its threads go to
    CP-SAT's own large-neighbourhood search.
    """
    makespan = restriction.instance.objective is Objective.MAKESPAN
    parameters = _common(restriction) | {"num_workers": max(1, threads)}
    if threads <= 1:
        parameters["linearization_level"] = 0 if makespan else 2
    elif threads <= len(_FOR_SUMS):
        parameters["subsolvers"] = _FOR_MAKESPAN if makespan else _FOR_SUMS
        parameters["num_full_subsolvers"] = threads // 2 if makespan else threads
    return parameters


def for_placement(restriction: Restriction, *, guided: bool) -> Parameters:
    """Returns the parameters to find any solution. A `guided` search follows the model's decision strategy."""
    parameters = _common(restriction) | _QUICK_START | {"linearization_level": 0, "stop_after_first_solution": True}
    return parameters | {"search_branching": cp_model.FIXED_SEARCH} if guided else parameters


def for_neighbourhood(restriction: Restriction) -> Parameters:
    """Returns the parameters for one of many short solves, whose presolve must not outlast its search."""
    if restriction.instance.objective is Objective.MAKESPAN:
        return for_lateness(restriction) | {"new_linear_propagation": False}
    return _common(restriction) | _branching(restriction) | _QUICK_START


def for_lateness(restriction: Restriction) -> Parameters:
    """Returns the parameters to minimise firm lateness in a neighbourhood.

    Like a makespan, it depends on a few completion times, which propagation bounds faster than a linear relaxation.
    """
    return _common(restriction) | _QUICK_START | _NO_PRESOLVE | {"linearization_level": 0}


def for_timing(restriction: Restriction) -> Parameters:
    """Returns the parameters for fixed sequences, where the linear relaxation is nearly the whole model."""
    parameters = _common(restriction) | _QUICK_START | _WHOLE_RELAXATION
    return (
        parameters | _NO_PRESOLVE | {"new_linear_propagation": False}
        if timing_is_linear(restriction.instance)
        else parameters
    )


def timing_is_linear(instance: Instance) -> bool:
    """Returns whether finding the best times for fixed sequences is a linear program.

    It is not if a step must choose a shift, compete for a resource or for people, or decide whether to pay the change
    penalty or to use up a safety time.
    """
    always_open = all(machine.open_time.always for machine in instance.machines)
    return always_open and not (instance.resources or instance.change_penalty) and features_of(instance) in _LINEAR


def _branching(restriction: Restriction) -> Parameters:
    """Branches on the linear relaxation where batch sizes are free, since it is the best guide to them."""
    sizes_free = any(order.free_sizes > 0 and order.most > 1 for order in restriction.orders)
    if sizes_free and restriction.instance.objective is not Objective.MAKESPAN:
        return {"search_branching": cp_model.LP_SEARCH}
    return {}


def _common(restriction: Restriction) -> Parameters:
    """Turns off presolve and the newer linear propagator for a long chain of steps.

    They take quadratic time on one, and cannot be interrupted meanwhile.
    """
    orders = zip(restriction.instance.orders, restriction.orders, strict=True)
    if any(limits.most + len(order.product.operations) > _LONG_CHAIN for order, limits in orders):
        return {"cp_model_presolve": False, "new_linear_propagation": False, "cp_model_probing_level": 0}
    return {}
