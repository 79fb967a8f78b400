"""The dimensions of the state's columns. Each works out its length from the values in the tables."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from lotwise_models.heuristic import parameters


class Dimension(NamedTuple):
    name: str
    length: Callable[[Mapping[str, Any]], int]

    def bounds(self) -> "Dimension":
        """Returns the dimension of an `x_first` column: row i owns the rows from `x_first[i]` to `x_first[i + 1]`."""
        return Dimension(f"{self.name}, and one more", lambda tables: self.length(tables) + 1)


MACHINE = Dimension("machine", lambda tables: tables["machines"] + 1)  # the last is the dispatch machine
ORDER = Dimension("order", lambda tables: tables["orders"])
SHIPMENT = Dimension("shipment", lambda tables: tables["shipments"])
RESOURCE = Dimension("resource", lambda tables: tables["resources"])
OPERATION = Dimension("operation", lambda tables: len(tables["operation_family"]))  # a product's last is dispatch
MODE = Dimension("mode", lambda tables: tables["mode_first"][-1])
BATCH = Dimension("batch", lambda tables: tables["batch_slots"])
STEP = Dimension("step", lambda tables: tables["step_slots"])
NODE = Dimension("node", lambda tables: tables["step_slots"] + 1 + 2 * tables["machines"])  # steps, then markers
TASK = Dimension("task", lambda tables: sum(tables["route_length"]))  # one operation of one order
CHANGEOVER = Dimension("changeover", lambda tables: tables["changeover_first"][-1])
CALENDAR = Dimension("calendar", lambda tables: tables["calendars"])
STRETCH = Dimension("stretch", lambda tables: max(tables["open_last"]) + any(tables["open_last"]))  # of open time
INSPECTED_SIZE = Dimension("inspected size", lambda tables: max(tables["inspection_last"]) + 1)
MOVE = Dimension("move", lambda tables: 2 * tables["moves"])
CLASS_PAIR = Dimension("class pair", lambda tables: tables["move_classes"] ** 2)
NEED_SET = Dimension("need set", lambda tables: tables["need_sets"])
NEED = Dimension("need", lambda tables: tables["need_first"][-1])
# Each of the two passes has its own holds.
HOLD = Dimension("hold", lambda tables: 2 * (tables["step_slots"] * tables["holds_per_step"] + tables["past_holds"]))
CELL = Dimension("cell", lambda tables: tables["cell_mask"] + 1)
TEAM = Dimension("team", lambda tables: tables["teams"])
PERSON = Dimension("person", lambda tables: tables["people"])
ROLE = Dimension("role", lambda tables: tables["role_first"][-1])
ABILITY = Dimension("ability", lambda tables: tables["ability_first"][-1])
ATTENDANCE = Dimension("attendance", lambda tables: tables["attendances"])
ATTENDEE = Dimension("attendee", lambda tables: tables["attendee_first"][-1])
STAFF_ENTRY = Dimension("staff entry", lambda tables: tables["staff_first"][-1])
MERGER = Dimension("merger", lambda tables: tables["merger_first"][-1])
FIXED_WORK_NUMBER = Dimension("fixed work number", lambda tables: tables["fixed_work_length"])
STAFF_HOLD = Dimension("staff hold", lambda tables: 4 * tables["step_slots"] * tables["has_staff"])
FREED_SPAN = Dimension("freed span", lambda _: parameters.FREED_SPANS)
WORKLOAD = Dimension("workload", lambda tables: 2 * tables["teams"])
LEVEL = Dimension("level", lambda tables: tables["level_slots"] + 2 * tables["fixed_work_length"])
WORD = Dimension("word", lambda tables: tables["words"])
LEVEL_WORD = Dimension("word of a level", lambda tables: LEVEL.length(tables) * tables["words"])
TEAM_WORD = Dimension("word of a team", lambda tables: tables["teams"] * tables["words"])
MEMO_NUMBER = Dimension("memo number", lambda tables: tables["memo_slots"] * (tables["words"] + 1))
WORK_TRAIL_SLOT = Dimension("work trail slot", lambda tables: tables["work_trail_slots"])
MEMBER = Dimension("member", lambda tables: tables["member_first"][-1])
COMPONENT = Dimension("component", lambda tables: tables["component_first"][-1])
ASSEMBLY = Dimension("assembly", lambda tables: tables["assembly_first"][-1])
LINK = Dimension("link by quantity", lambda tables: tables["input_first"][-1])
ARRIVAL = Dimension("arrival", lambda tables: tables["arrival_first"][-1])
GROUP = Dimension("linked group", lambda tables: tables["groups"])
FACT = Dimension("fact", lambda tables: tables["past_steps"])
PAST_HOLD = Dimension("past hold", lambda tables: tables["past_holds"])
TRAIL_SLOT = Dimension("trail slot", lambda tables: tables["trail_slots"])
TOTAL = Dimension("total", lambda _: 9)  # see `begin_change`
MOVE_KIND = Dimension("move kind", lambda _: max(len(parameters.ANNEALING_MOVES), len(parameters.PRIORITY_MOVES)))
SAMPLE = Dimension("sample", lambda _: parameters.INCREASE_SAMPLES)
LOAD_MEMBER = Dimension("load member", lambda _: parameters.MOST_MEMBERS)
QUEUE_SLOT = Dimension("queue slot", lambda tables: tables["queue_first"][-1])
TREE_NODE = Dimension("tree node", lambda tables: 2 * tables["machines"])
SEGMENT = Dimension("segment", lambda tables: tables["profile_segments"])
RESERVED_RUN = Dimension("reserved run", lambda tables: tables["reserved_first"][-1])
RESERVED_NUMBER = Dimension("reserved number", lambda tables: tables["reserved_holds"])
# A step of a chain has up to three holds, of three numbers each.
CHAIN_NUMBER = Dimension("chain number", lambda tables: 9 * (max(tables["route_length"]) + 1))
