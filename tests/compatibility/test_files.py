"""What any release has written opens whole, and still means the same."""

import shutil

import pytest

from lotwise.v1 import SEVERITY_ERROR, Problem, Solution, problem_pb2
from lotwise_client import read_problem, read_replan, read_solution
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.compile import unknown_fields, validate
from lotwise_models.limits import Limits
from tests.compatibility import samples
from tests.compatibility.releases import ACTUALS_AT, read_example
from tests.support.sheets import meaning


def meant(kind, path):
    message = kind.FromString(path.with_suffix(".binpb").read_bytes())
    assert unknown_fields(message) == []
    return message


def written(folder):
    paths = [path for path in sorted(folder.iterdir()) if path.suffix != ".binpb"]
    assert {path.suffix for path in paths} == {".json", ".xlsx", ""}
    return paths


def errors(problem):
    return [fault for fault in validate(problem, Limits()) if fault.severity == SEVERITY_ERROR]


def misread_problems(release):
    return [path.name for path in written(release / "problems") if read_problem(path) != meant(Problem, path)]


def test_problems_open_whole_in_every_form_and_are_valid(release, caplog):
    assert misread_problems(release) == []
    assert caplog.text == ""  # nothing was assumed or left out
    assert [fault for path in release.glob("problems/*.binpb") for fault in errors(meant(Problem, path))] == []


def test_a_column_that_is_no_longer_read_is_found(release, tmp_path):
    shutil.copytree(release / "problems", tmp_path / "problems")
    products = tmp_path / "problems/plant/products.csv"
    products.write_bytes(products.read_bytes().replace(b"Pallet cost", b"Of no meaning"))
    assert misread_problems(tmp_path) == ["plant"]


def test_solutions_open_whole_and_sheets_give_their_schedule(release):
    for path in written(release / "solutions"):
        solution = meant(Solution, path)
        assert read_solution(path) == (solution if path.suffix == ".json" else _schedule_of(solution)), path.name


def _schedule_of(solution):
    return meaning(Problem(baseline=solution)).baseline


def test_a_stored_plan_is_still_valid_and_costs_the_same(release):
    names = [path.stem for path in release.glob("solutions/*.binpb") if path.stem != "every-field"]
    assert {"plant", "replan"} <= set(names)
    for name in names:
        plan = meant(Solution, release / "solutions" / name)
        priced = evaluate(meant(Problem, release / "problems" / name), plan, Limits())
        assert not priced.violations, name
        assert (priced.objective_value, priced.cost.total) == pytest.approx((plan.objective_value, plan.cost.total))


def test_dispatch_lists_give_the_same_progress(release):
    replan = read_replan(release / "actuals/plant.json", release / "actuals/plan.xlsx", now=ACTUALS_AT)
    assert replan == meant(Problem, release / "actuals/replan")
    assert len(replan.orders[0].progress) >= 4
    assert errors(replan) == []


def test_exports_and_examples_give_the_same_problems(release):
    problem = read_example(release / "mapped")
    assert problem == meant(Problem, release / "mapped/export")
    assert problem.orders[0].quantity == 1200
    for path in release.glob("examples/*.binpb"):  # 1.0.0 stored none
        assert read_example(path.with_suffix("")) == meant(Problem, path), path.stem


def test_the_samples_for_the_next_release_set_every_field():
    replans = [samples.replan(instant, Solution(now=1)) for instant in (samples.as_date, samples.as_number)]
    assert samples.fields_declared(problem_pb2.DESCRIPTOR) - set().union(*map(samples.fields_set, replans)) == set()
