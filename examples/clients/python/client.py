"""Solves a small problem with the SDK, then shows how a bad one is refused.

python client.py HOST:PORT
"""

import os
import sys

from lotwise import v1 as pb
from lotwise_client import Client, InvalidInputError, ServiceError


def build_problem() -> pb.Problem:
    """60 shafts, due after 8 hours. Times are in minutes."""
    turn = pb.Operation(id="turn", modes=[pb.Mode(machine="lathe", unit_time=4, setup_time=30, setup_cost=35)])
    grind = pb.Operation(id="grind", modes=[pb.Mode(machine="grinder", unit_time=3, setup_time=15, setup_cost=18)])
    shaft = pb.Product(
        id="shaft",
        operations=[turn, grind],
        holding=pb.Holding(wip=0.2, finished=0.3),
        pallet_cost=6,
        batching=pb.Batching(multiple_of=10),
    )
    return pb.Problem(
        rate_unit=pb.TIME_UNIT_HOUR,
        machines=[pb.Machine(id="lathe"), pb.Machine(id="grinder")],
        products=[shaft],
        orders=[pb.Order(id="SO-1", product="shaft", quantity=60, due=480)],
    )


def print_plan(solution: pb.Solution) -> None:
    for order in solution.orders:
        for batch in order.batches:
            print(f"{order.order}: {batch.size} parts from {batch.start:.1f} to {batch.end:.1f}")
    for line, amount in solution.cost.ListFields():
        print(f"{line.name:<18}{amount:10.2f}")


def solve(client: Client, problem: pb.Problem) -> None:
    try:
        for response in client.solve_stream(problem, time_limit=5):
            solution = response.solution
            value = f"{solution.objective_value:.2f}" if solution.HasField("objective_value") else "no schedule"
            print(pb.Status.Name(solution.status), value)
            if response.last:
                print_plan(solution)
    except InvalidInputError as error:
        print("Invalid problem:")
        for fault in error.faults:
            print(f"  {fault.field}: {fault.message}")


def main() -> None:
    address = sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:50051"
    problem = build_problem()
    try:
        with Client(address, token=os.environ.get("LOTWISE_TOKEN")) as client:  # it lifts gRPC's size limit itself
            solve(client, problem)
            problem.orders.add(id="SO-2", product="gear", quantity=0)
            solve(client, problem)
    except ServiceError as error:
        sys.exit(f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    main()
