"""With no costs, a long setup is not paid for a few parts unless that saves lateness."""

from datetime import date

import openpyxl
import pytest

from lotwise_client import write_solution
from lotwise_client.sheets.writing.template import template_bytes
from tests.support.sheets import folder, notes, read
from tests.support.solving import solve_problem

SETTINGS = "Setting,Value\nStart,2027-03-01 06:00\nTime zone,UTC"


def lathes(tmp_path, due="2027-03-05", weight=None, **sheets):
    """Twelve parts take 120 minutes on the fast lathe. With two of them on the slow one, they take 100."""
    return folder(
        tmp_path,
        Settings=SETTINGS + ("" if weight is None else f"\nSetup weight,{weight}"),
        Orders=f"Order,Product,Quantity,Due\nA,P,12,{due}",
        Routing="Product,Operation,Machine,Setup time (h),Unit time (min)\nP,turn,Fast,2,10\nP,turn,Slow,2,50",
        **sheets,
    )


def parts_on_slow_lathe(solution):
    return sum(batch.size for batch in solution.orders[0].batches if batch.steps[0].machine == "Slow")


@pytest.mark.parametrize(
    ("weight", "due", "parts"), [(0, "2027-03-05", {1, 2}), (24, "2027-03-05", {0}), (24, "2027-03-01 09:40", {2})]
)
def test_the_second_lathe_is_set_up_only_to_be_on_time(tmp_path, weight, due, parts):
    solution = solve_problem(read(lathes(tmp_path, due, weight)), workers=1).solution
    assert (parts_on_slow_lathe(solution) in parts, solution.metrics.late_orders) == (True, 0)
    if weight:
        setups = solution.metrics.setups * 120 * weight * 12
        assert solution.objective_value == pytest.approx(solution.metrics.actual_flow_time + setups)


def test_a_plan_does_not_pass_flow_time_off_as_costs(tmp_path):
    problem = read(lathes(tmp_path, weight=24))
    solution = solve_problem(problem, workers=1).solution
    for name in ("plan.html", "plan.xlsx"):
        write_solution(tmp_path / name, problem, solution)
    page, book = (tmp_path / "plan.html").read_text("utf-8"), openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert ("part-min" in page, "Cost breakdown" in page, "Setups, by the Setup weight" in page) == (False, False, True)
    summary = dict(book["Summary"].values)
    assert summary["Flow time and setups (part-min)"] == pytest.approx(solution.cost.total)
    assert "Flow time of the average part" in summary
    assert "Cost" not in next(book["Orders"].values)


def test_it_is_on_for_work_centres_and_in_the_template_and_says_so(tmp_path):
    (tmp_path / "template.xlsx").write_bytes(template_bytes(date(2027, 3, 1)))
    for path in (tmp_path / "template.xlsx", lathes(tmp_path, Machines="Machine,Work centre\nFast,T\nSlow,T")):
        assert read(path).currency == "part-min"
        assert "an hour of setup counts as 24 hours of an order's flow time" in notes(path)


def test_an_older_workbook_opens_as_it_did_and_is_told_of_the_setting(tmp_path):
    path = lathes(tmp_path)
    assert read(path) == read(lathes(tmp_path, weight=0))
    assert not read(path).products[0].HasField("holding")
    assert 'give the setting "Setup weight"' in notes(path)


def test_a_setup_for_small_orders_is_priced_as_for_the_plants_average(tmp_path):
    routing = "Product,Operation,Machine,Setup time (min),Unit time (min)\nP,cut,M,10,1\nQ,cut,M,10,1"
    orders = "Order,Product,Quantity,Due\nA,P,2,2027-03-05\nB,Q,98,2027-03-05"
    problem = read(folder(tmp_path, Settings=SETTINGS + "\nSetup weight,3", Routing=routing, Orders=orders))
    assert [product.operations[0].modes[0].setup_cost for product in problem.products] == [3 * 50 * 10, 3 * 98 * 10]


def test_real_costs_are_never_replaced(tmp_path):
    path = lathes(tmp_path, weight=24, Products="Product,Pallet cost\nP,5")
    assert not read(path).products[0].operations[0].modes[0].setup_cost
    assert '"Setup weight" was not used' in notes(path)
