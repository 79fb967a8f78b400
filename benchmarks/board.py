"""Times the board in Chromium, on a real server: python -m benchmarks.board

It writes its table into docs/performance.md. The target is that a drag on the machine shop is answered in 1 s.
"""

import argparse
import json
import platform
import random
import statistics
import sys
import tempfile
import time

import psutil

from benchmarks import plants
from benchmarks.doc_tables import markdown_table, write_section
from lotwise_models.heuristic.compiler.kernel_cache import wait_until_warm
from lotwise_server.solvers.cores import usable_cores
from tests.support.board import Planner
from tests.support.browser import chromium
from tests.support.servers import HTTP, Service

TARGET_SECONDS = 1.0
SHIFTS = (-4, -2, 2, 4, 8, 24)  # in hours
# The runs to come that are on the screen, with the machines that do the same operation of the same product.
RUNS = """({chart: {plan, scene, surface, view}}) => {
    const isShown = (row) => surface.getBoundingClientRect().top + scene.y(row) + row.height < innerHeight;
    const rows = scene.visibleRows.filter(isShown);
    const isLike = (step) => (other) => other.operation === step.operation && other.order.product === step.order.product;
    return rows.flatMap(({machine}) => machine.steps)
        .filter((step) => step.start > Math.max(plan.now, view.from) && step.end < view.to && !step.state)
        .map((step) => [`${step.batch.id} ${step.operation}`, rows.map((row) => row.machine).filter(({steps}) => steps.some(isLike(step))).map(({id}) => id)]);
}"""  # noqa: E501
# From letting go until the frame after the answer has been painted.
STOPWATCH = """() => { window.answered = new Promise((resolve) => addEventListener("pointerup", ({timeStamp}) => {
    const look = () => {
        const choice = document.querySelector("#bar:not([hidden]) button")?.textContent;
        if (choice === "Cancel") return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve([choice, (performance.now() - timeStamp) / 1000])));
    };
    const observer = new MutationObserver(look);
    observer.observe(document.getElementById("bar"), {childList: true});
    look();
}, {once: true})); }"""


def search(planner: Planner, seconds: float) -> float:
    """Makes a plan, and gives the seconds that it then takes to open it afresh."""
    planner.enter("#opened", time_limit="1800s")
    planner.press("Make a plan")
    planner.sees("#bar", "Improving the plan")
    time.sleep(seconds)
    planner.press("Stop and keep this plan")
    planner.ready()
    began = time.perf_counter()
    planner.page.reload()
    planner.page.wait_for_selector("#showing:not(:empty)")
    opening = time.perf_counter() - began
    planner.ready()
    planner.page.wait_for_load_state("networkidle")
    return opening


def drags(planner: Planner, count: int) -> tuple[list[float], int]:
    """Drags random runs until that many have moved. Gives the seconds of each answer, and the number of refusals."""
    draw, seconds, refused = random.Random(1), [], 0
    runs = planner.page.locator("#gantt").evaluate(RUNS)
    for _ in range(20 * count):
        run, machines = draw.choice(runs)
        planner.drag(run, draw.choice(SHIFTS), draw.choice(machines), release=False)
        planner.page.evaluate(STOPWATCH)
        planner.page.mouse.up()
        choice, taken = planner.page.evaluate("answered")
        if choice:  # else the run was too thin to hit, or did not leave its place
            seconds.append(taken)
            refused += choice == "Close"
            planner.press("Close" if choice == "Close" else "Undo")
        if len(seconds) - refused == count:
            return seconds, refused
    sys.exit(f"Only {len(seconds) - refused} drags moved a run.")


def measure(name: str, planner: Planner, seconds: float, count: int) -> list[str]:
    opening = search(planner, seconds)
    answers, refused = drags(planner, count)
    quick = sum(each <= TARGET_SECONDS for each in answers)
    times = (f"{each:.2f} s" for each in (statistics.median(answers), max(answers)))
    return [name, f"{len(planner.runs()):,}", f"{opening:.1f} s", *times, f"{quick} of {len(answers)}", str(refused)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drags", type=int, default=30, help="moves in the machine shop; the plant gets a fifth")
    parser.add_argument("--orders", type=int, default=1000, help="of the synthetic plant")
    parser.add_argument("--seconds", type=float, default=10, help="of search before the drags")
    arguments = parser.parse_args()
    wait_until_warm()
    load, flags = psutil.cpu_percent(interval=1), (*HTTP, "--cores", usable_cores(), "--worker-timeout", 10)
    with tempfile.TemporaryDirectory() as folder, Service(folder, *flags) as server, chromium() as browser:
        planner = Planner(browser.new_page(viewport={"width": 1366, "height": 900}), server.url)
        planner.press("Machine shop")
        rows = [measure("Machine shop", planner, arguments.seconds, arguments.drags)]
        planner.page.goto(server.url)
        planner.drop("#problem-files", {"plant.json": json.dumps(plants.make(arguments.orders, 1, "plant")).encode()})
        rows.append(measure(f"{arguments.orders:,} orders", planner, arguments.seconds, max(1, arguments.drags // 5)))
    header = ["Plan", "Runs", "Opens in", "Drag, median", "Slowest", "Within 1 s", "Refused"]
    machine = f"Measured on {usable_cores()} cores ({platform.machine()}, {platform.system()}), browser included."
    if load > 10:
        machine += f" Other work kept them {load:.0f} % busy at the start, so these figures say little."
    write_section("performance.md", "board", f"{markdown_table(header, rows)}\n\n{machine}")


if __name__ == "__main__":
    main()
