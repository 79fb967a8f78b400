"""Checks an offer's plan, and writes it into a Promise with its costs and its chain."""

from collections.abc import Iterable

from lotwise.v1 import promise_pb2 as pb
from lotwise.v1.explanation_pb2 import DemandExplanation, OrderExplanation
from lotwise.v1.solution_pb2 import STATUS_UNKNOWN, Cost
from lotwise_models.analysis.explain.chain.delay import delay_of
from lotwise_models.analysis.explain.chain.finder import ChainFinder
from lotwise_models.analysis.explain.chain.messages import ChainWriter
from lotwise_models.analysis.explain.chain.occupancy import Occupancy
from lotwise_models.analysis.explain.formatting import PlanFormatter
from lotwise_models.analysis.promise.dates import DateSearch, Offer, has_same_netting
from lotwise_models.analysis.promise.question import Question
from lotwise_models.analysis.promise.reference import Reference, ready_times
from lotwise_models.budget import Stop
from lotwise_models.check import Verdict, check
from lotwise_models.check.layout import lay_out
from lotwise_models.compile import Compiled
from lotwise_models.presolve.obstacles import find_obstacles
from lotwise_models.solution import add_shortages, build_solution, empty_solution, objective_in_units
from lotwise_models.solution.begun_setups import keep_begun_setups
from lotwise_models.solution.people import named_staff
from lotwise_models.solution.writing import whole_cost

_SOONER = (
    "Its last part is there at {}. But netting serves needs by date, and no plan was found in which it is due sooner "
    "and the others still get their parts in time."
)


def no_date(question: Question, *notes: str) -> pb.Promise:
    return pb.Promise(solution=empty_solution(question.without_line, STATUS_UNKNOWN), notes=notes)


def first_valid(
    question: Question, reference: Reference, search: DateSearch, offers: Iterable[Offer], stop: Stop
) -> tuple[int | None, pb.Promise]:
    """Returns the date and the answer of the first offer in which the checker finds no fault and no delay."""
    line = question.line
    for due, trial in offers:
        compiled = search.compiled(question.quantity, due)
        schedule = trial.schedule(stop)
        ready = ready_times(compiled, lay_out(compiled.instance, schedule))
        if ready[line] < due and has_same_netting(sooner := search.compiled(question.quantity, ready[line]), compiled):
            due, compiled = ready[line], sooner
        verdict = check(compiled.instance, schedule)
        if verdict.violations or verdict.rank.slip > reference.verdict.rank.slip:
            continue
        if ready[line] <= due and all(ready.get(each, limit) <= limit for each, limit in reference.limits.items()):
            answer = _answer(question, reference, compiled, keep_begun_setups(verdict), due, stop)
            if ready[line] < due:
                answer.notes.append(_SOONER.format(PlanFormatter(compiled).instant(ready[line])))
            if not answer.solution.violations:
                return due, answer
    obstacles = find_obstacles(search.compiled(question.quantity, None).instance)
    text = "No plan was found that makes it without delaying another order or demand."
    return None, no_date(question, *[each.message for each in obstacles] or [text])


def _answer(
    question: Question, reference: Reference, compiled: Compiled, verdict: Verdict, due: int, stop: Stop
) -> pb.Promise:
    problem, instance = compiled.problem, compiled.instance
    solution = build_solution(compiled, verdict.layout.schedule, verdict)
    add_shortages(compiled, solution)
    answer = pb.Promise(ready=due / instance.time_unit, solution=solution)
    if question.is_demand:
        answer.demand.CopyFrom(problem.demands[-1])
        answer.solution.demands[-1].promised = answer.ready
    else:
        answer.order.CopyFrom(problem.orders[-1])
        answer.solution.orders[-1].promised = answer.ready
    if problem.HasField("start"):
        answer.ready_at.FromNanoseconds(problem.start.ToNanoseconds() + due * 1_000_000)
        (answer.demand if question.is_demand else answer.order).due_at.CopyFrom(answer.ready_at)
    before, after = whole_cost(reference.compiled, reference.verdict), answer.solution.cost
    lines = (field.name for field in Cost.DESCRIPTOR.fields)
    answer.added_cost.CopyFrom(Cost(**{name: getattr(after, name) - getattr(before, name) for name in lines}))
    added = _objective(compiled, verdict) - _objective(reference.compiled, reference.verdict)
    answer.added_objective_value = objective_in_units(instance, added)
    answer.changed_runs = _changed_runs(reference, verdict)
    explanation = _explain_line(compiled, verdict, stop)
    answer.message = explanation.message
    answer.chain.extend(explanation.chain)
    return answer


def _objective(compiled: Compiled, verdict: Verdict) -> float:
    """Returns the objective of the whole problem, without the change penalty."""
    penalty = compiled.instance.change_penalty * verdict.changed_runs
    return verdict.rank.objective + compiled.settled.objective - penalty


def _changed_runs(reference: Reference, verdict: Verdict) -> int:
    def runs(verdict: Verdict) -> set[tuple[object, ...]]:
        orders = zip(verdict.layout.instance.orders, verdict.layout.schedule, strict=True)
        return {
            (order.id, place, batch.size, stage, step.mode, step.start)
            for order, batches in orders
            for place, batch in enumerate(() if order.is_delivery else batches)
            for stage, step in enumerate(batch.steps)
        }

    return len(runs(reference.verdict) - runs(verdict))


def _explain_line(compiled: Compiled, verdict: Verdict, stop: Stop) -> DemandExplanation | OrderExplanation:
    """Returns the chain of the line, which is the last demand or order. It is empty if time runs out."""
    layout, materials = verdict.layout, compiled.materials
    chains = ChainFinder(Occupancy(layout, named_staff(compiled, layout, verdict.roster)), materials)
    writer, explanation = ChainWriter(PlanFormatter(compiled), layout), OrderExplanation()
    if materials:
        need = materials.sales[-1]
        ready = materials.ready(need, layout.ready)
        if (links := chains.of_demand(need, ready, stop)) is not None:
            return writer.demand(need, ready, delay_of(layout, links, need.demand.due, ready))
    else:
        line = len(compiled.instance.orders) - 1
        chains.add(line, stop)
        if line in chains.found:
            writer.order(line, chains.found[line], None, explanation)
    return explanation
