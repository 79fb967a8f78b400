"""Random replans: a problem, a plan for it, and a morning on which things have gone wrong."""

import math
import random

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.check import check
from lotwise_models.compile import InvalidProblem, compile_problem
from lotwise_models.heuristic.first_schedules import construct
from lotwise_models.solution import build_solution
from tests.support.cases import problem
from tests.support.tiny import RULES, tiny_problem

WAITING, RUNNING, DONE = pb.PROGRESS_STATE_WAITING, pb.PROGRESS_STATE_RUNNING, pb.PROGRESS_STATE_DONE
EVENTS = ("breakdown", "reports", "pins", "frozen", "penalty", "cancelled", "rush", "quantity", "no baseline")


def first_plan(given):
    """The first schedule as a Solution, or None."""
    compiled = compile_problem(given)
    schedule = construct(compiled.instance)
    return schedule and build_solution(compiled, schedule, check(compiled.instance, schedule))


def replan_of(given, plan, now, **fields):
    replan = pb.Problem(baseline=plan, now=now, **fields)
    replan.MergeFrom(given)
    return replan


def plain(replan):
    """The shop as it now is, with nothing that makes it a replan."""
    given = pb.Problem()
    given.CopyFrom(replan)
    for field in ("baseline", "now", "frozen_until", "change_penalty"):
        given.ClearField(field)
    for order in given.orders:
        order.ClearField("progress")
        order.ClearField("pins")
    return given


def tiny_replan(seed, rules=RULES, scale=1, events=EVENTS):
    """A valid Problem, though perhaps an infeasible one. All its times lie on the grid of the tiny problem."""
    for attempt in range(1000):
        given = problem(tiny_problem(seed + 100_000 * attempt, rules, scale=scale))
        if plan := first_plan(given):
            replan = disturbed(given, plan, seed + attempt, events)
            try:
                compile_problem(replan)
            except InvalidProblem:  # pins or sizes that contradict each other
                continue
            return replan
    raise AssertionError("no replan was drawn")


def disturbed(given, plan, seed, events=EVENTS, step=1):
    """Some of the events have happened. Times are whole numbers, and delays multiples of `step`."""
    return Morning(given, plan, seed, step).draw(events)


class Morning:
    def __init__(self, given, plan, seed, step):
        self.random, self.plan, self.step = random.Random(seed), plan, step
        self.now = self.random.randint(int(plan.metrics.first_start), int(plan.metrics.makespan))
        self.now = max(self.now, math.ceil(plan.now))
        self.problem = replan_of(given, plan, self.now)
        pairs = zip(self.holders(), plan.orders, strict=True)
        self.batches = [(holder, batch) for holder, own in pairs for batch in own.batches]

    def holders(self):
        """For each order of the plan: the message that takes its reports and pins, and its product."""
        products = {product.id: product for product in self.problem.products}
        return [(order, products[order.product]) for order in self.problem.orders]

    def draw(self, events):
        for event in ("reports", "pins", *(event for event in EVENTS if event not in ("reports", "pins"))):
            if event in events and self.chance(0.1 if event == "no baseline" else min(0.9, 3.5 / len(events))):
                getattr(self, event.replace(" ", "_"))()
        if self.problem.people and "breakdown" in events and self.chance(0.7):
            self.illness()
        return self.problem

    def chance(self, probability):
        return self.random.random() < probability

    def delay(self, least, most):
        return self.step * self.random.randint(least, most)

    def breakdown(self):
        start = self.now + self.delay(-1, 2)
        end = None if self.chance(0.15) else start + self.delay(1, 4)
        self.random.choice(self.problem.machines).downtimes.add(start=start, end=end)

    def illness(self):
        """Mostly it is someone who is at work."""
        steps = [step for _, batch in self.batches for step in batch.steps]
        busy = {each.person for step in steps for each in step.staff if each.start <= self.now < each.end}
        at_work = [person for person in self.problem.people if person.id in busy and self.chance(0.8)]
        start = self.now + self.delay(-1, 1)
        end = None if self.chance(0.1) else start + self.delay(1, 5)
        self.random.choice(at_work or self.problem.people).absences.add(start=start, end=end)

    def reports(self):
        for (order, _), batch in self.batches:
            if self.chance(min(0.6, 10 / len(self.batches))):
                begun = sum(step.start < self.now for step in batch.steps)
                stage = min(max(begun - 1 + self.random.choice((-1, 0, 0, 0, 1)), 0), len(batch.steps) - 1)
                self.report(order.progress.add(batch=batch.id, operation=batch.steps[stage].operation), batch, stage)

    def report(self, entry, batch, stage):
        entry.state = self.random.choice((WAITING, RUNNING, RUNNING, DONE))
        entry.size = max(1, batch.size - self.chance(0.15))
        if entry.state != WAITING or self.chance(0.3):
            other = self.random.choice(self.problem.machines).id
            entry.machine = other if self.chance(0.2) else batch.steps[stage].machine
        if entry.state != WAITING and self.chance(0.5):
            entry.start = max(0, self.now - self.delay(1, 3))
        if entry.state == DONE and self.chance(0.5):
            entry.end = max(entry.start, self.now - self.delay(0, 1))
        if entry.state == RUNNING and self.chance(0.6):
            entry.time_left = self.delay(1, 4)
        elif entry.state == RUNNING and self.chance(0.5):
            entry.parts_done = self.random.randrange(entry.size)

    def pins(self):
        for (order, product), batch in self.random.sample(self.batches, min(2, len(self.batches))):
            step = self.random.choice(batch.steps)
            operation = next(operation for operation in product.operations if operation.id == step.operation)
            pin = order.pins.add(batch=batch.id, operation=step.operation)
            if self.chance(0.4):
                pin.size = max(1, batch.size - self.chance(0.5))
            if self.chance(0.5):
                mode = self.random.choice(operation.modes)
                centre = [each.id for each in self.problem.machines if each.work_centre == mode.work_centre]
                pin.machine = mode.machine or self.random.choice(centre)
            if self.chance(0.5):
                pin.start = max(self.now, int(step.start)) + self.delay(0, 2)

    def frozen(self):
        self.problem.frozen_until = self.now + self.delay(1, 5)

    def penalty(self):
        self.problem.change_penalty = self.random.choice((0.5, 2, 50))

    def cancelled(self):
        needed = {part.order for order in self.problem.orders for part in order.after}
        free = [n for n, order in enumerate(self.problem.orders) if order.id not in needed]
        if len(self.problem.orders) > 1:
            del self.problem.orders[self.random.choice(free)]

    def rush(self):
        model = self.random.choice(self.problem.orders)
        rush = self.problem.orders.add(id="rush", product=model.product, quantity=max(1, model.quantity // 2))
        rush.due = self.now + self.delay(2, 6)
        rush.batching.max_count = 1 if self.step == 1 else 0
        if model.HasField("deadline"):
            rush.deadline = model.deadline + self.delay(2, 4)

    def quantity(self):
        order = self.random.choice(self.problem.orders)
        order.quantity = max(1, order.quantity + self.random.choice((-1, 1)))

    def no_baseline(self):
        for field in ("baseline", "frozen_until", "change_penalty"):
            self.problem.ClearField(field)
