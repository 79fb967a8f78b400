"""An instance knows its features, and no method makes a claim about one that it does not support."""

from dataclasses import dataclass, fields, is_dataclass, replace

import pytest

from lotwise_models import instance as instance_module
from lotwise_models import portfolio
from lotwise_models.budget import Budget
from lotwise_models.compile import compile_problem
from lotwise_models.conflict import find_conflict
from lotwise_models.context import SearchContext
from lotwise_models.cpsat.whole.search import search_whole
from lotwise_models.cpsat.whole.slip_bound import least_slip
from lotwise_models.exact import prove_bounds, solve_special_cases
from lotwise_models.exact.line.solve import solve_in_sequence, solve_line
from lotwise_models.features import _FIELDS, FORMAT_1, NONE, Feature, features_of
from lotwise_models.infeasibility.open_calendars import open_after_hard_dates
from lotwise_models.infeasibility.overload import find_overload
from lotwise_models.infeasibility.refutation import refute
from lotwise_models.instance import Machine
from lotwise_models.presolve.obstacles import find_obstacles
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.workforce import Person, Workforce
from lotwise_models.schedule import Batch, Step
from tests.support.cases import case_names, load_case
from tests.support.replans import first_plan, replan_of
from tests.support.small_shop import CUT, EVERY_DAY, ON_SAW, shop

SHIFTS = {
    "start": "2027-03-01T00:00:00Z",
    "calendars": [{"id": "day", "shifts": [{"days": EVERY_DAY, "start": "00:00", "end": "08:00"}]}],
    "machines[0].calendar": "day",
}
CREW = {"resources": [{"id": "crew", "capacity": 1}]}
TOO_SOON = {"orders[0].deadline": 7}
COMPETING = {"orders[0].deadline": 15, "orders[1].deadline": 15}
ONE_SHIPMENT = {"orders[0].shipment": "van", "orders[1].shipment": "van", "products[0].batching.keep_together": True}
ONE_BATCH_EACH = {"orders[0].batching.sizes": [4], "orders[1].batching.sizes": [2]}


@dataclass(frozen=True, slots=True, eq=False)
class MachineWithANewRule(Machine):
    may_not_idle: bool = True


def with_a_new_rule(instance, **rule):
    machines = (
        MachineWithANewRule(*(getattr(machine, field.name) for field in fields(Machine)), **rule)
        for machine in instance.machines
    )
    return replace(instance, machines=tuple(machines))


def lowered(edits):
    return compile_problem(shop(edits)).instance


@pytest.mark.parametrize(
    ("edits", "features"),
    [
        ({}, NONE),
        ({"machines[2]": {"id": "spare", "blocking": True}}, NONE),
        ({"machines[0].blocking": True}, Feature.BLOCKING),
        (
            {"machines[0].shared_loads": True, "machines[1].unlimited": True},
            Feature.SHARED_LOADS | Feature.UNLIMITED_MACHINES,
        ),
        (SHIFTS, Feature.CLOSED_TIMES),
        ({f"{CUT}.max_wait": 0}, Feature.MAX_WAITS),
        ({f"{CUT}.modes[1]": {"machine": "mill", "unit_time": 1}}, Feature.ALTERNATIVE_MACHINES),
        (CREW | {f"{ON_SAW}.run_needs": [{"resource": "crew"}]}, Feature.RESOURCES),
        (CREW | {"transports[0].needs": [{"resource": "crew"}]}, Feature.VEHICLES),
        ({"orders[1].after": [{"order": "A"}]}, Feature.WHOLE_LINKS),
        ({"now": 5}, Feature.REPLAN),
    ],
)
def test_each_rule_is_a_feature(edits, features):
    assert features_of(lowered(edits)) == features


def test_every_field_of_the_instance_is_accounted_for():
    names = [name for folder in ("core", "shop", "inspection", "papers") for name in case_names(folder)]
    assert all(features_of(compile_problem(load_case(name)[0]).instance) in FORMAT_1 for name in names)


def test_a_field_that_nobody_declared_is_unknown_only_where_it_is_set():
    assert features_of(with_a_new_rule(lowered({}))) == Feature.UNKNOWN
    assert features_of(with_a_new_rule(lowered({}), may_not_idle=False)) == NONE


def test_a_new_field_of_a_person_is_unknown_too():
    @dataclass(frozen=True, slots=True, eq=False)
    class PersonWithANewRule(Person):
        most_hours: int = 8

    people = (PersonWithANewRule("Ann", frozenset(), OpenTime()),)
    assert features_of(replace(lowered({}), workforce=Workforce(people))) == Feature.UNKNOWN


def test_every_record_of_the_instance_has_just_its_fields_listed():
    records = [each for each in vars(instance_module).values() if is_dataclass(each) or hasattr(each, "_fields")]
    kinds = {each if isinstance(each, type) else type(each) for each in records} - {Workforce, Batch, Step} | {Person}
    names = {
        kind: {field.name for field in fields(kind)} if is_dataclass(kind) else set(kind._fields) for kind in kinds
    }
    assert {kind: set(listed) for kind, listed in _FIELDS.items()} == names


def claims(context):
    bound = context.bound_for(context.best.rank if context.best else None)
    return bool(context.infeasible or bound is not None or context.least_firm_lateness or context.least_slip)


def searching(method, *arguments):
    def run(instance):
        context = SearchContext(instance, 120)
        method(context, *arguments)
        return claims(context)

    return run


def until_first_plan_and_proofs(context):
    context.cancelled = lambda: bool(context.best) and context.elapsed > 1
    portfolio.run(context)


@pytest.mark.parametrize(
    ("method", "edits"),
    [
        (searching(solve_special_cases), ONE_SHIPMENT),
        (searching(solve_line, lambda: False), ONE_SHIPMENT),
        (searching(solve_in_sequence, (0, 1)), ONE_SHIPMENT | ONE_BATCH_EACH),
        (searching(prove_bounds), {"orders[0].due": 5}),
        (searching(search_whole, 120, 1), {"orders[0].due": 5, "products[0].batching.max_count": 2}),
        (searching(search_whole, 120, 1), TOO_SOON),
        (searching(search_whole, 120, 1), {"products[0].batching": {"min_size": 3, "max_size": 3}}),
        (searching(refute, 120), TOO_SOON),
        (searching(until_first_plan_and_proofs), {"orders[0].due": 5}),
        (find_obstacles, TOO_SOON),
        (find_overload, COMPETING),
        (open_after_hard_dates, SHIFTS | TOO_SOON),
    ],
)
def test_no_claim_is_made_about_an_unknown_feature(method, edits):
    instance = lowered(edits)
    assert method(instance)
    assert not method(with_a_new_rule(instance))


def test_no_conflict_is_named_with_an_unknown_feature():
    compiled = compile_problem(shop(TOO_SOON))
    unknown = replace(compiled, instance=with_a_new_rule(compiled.instance))
    assert find_conflict(compiled, 120, cancelled=lambda: False)
    assert find_conflict(unknown, 120, cancelled=lambda: False) is None


def test_no_slip_is_proved_with_an_unknown_feature():
    replan = replan_of(shop(), first_plan(shop()), 1, frozen_until=200)
    replan.machines[1].downtimes.add(start=1, end=50)
    instance = compile_problem(replan).instance
    assert least_slip(instance, 10**9, Budget(120, lambda: False)) > 0
    assert least_slip(with_a_new_rule(instance), 10**9, Budget(120, lambda: False)) == 0
