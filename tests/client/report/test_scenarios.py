"""The page of `lotwise what-if`, in a browser."""

from lotwise.v1 import ScenarioComparison
from lotwise_client.formats.writers import SCENARIO_WRITERS
from tests.models.analysis.test_scenarios import SATURDAY, compared, shop
from tests.support.replans import first_plan


def test_the_page_has_the_table_and_the_orders_that_gain(open_file, tmp_path):
    given = shop({"now": 2})
    given.baseline.CopyFrom(first_plan(shop()))
    outcomes = compared(given, SATURDAY | {"name": "<b>Saturday"})
    SCENARIO_WRITERS[".html"](tmp_path / "what-if.html", given, ScenarioComparison(scenarios=outcomes))
    page = open_file(tmp_path / "what-if.html")
    assert "12 Mar 2027, 08:00" in page.inner_text("#replanned")
    assert page.locator("#scenarios tr.own > *").all_inner_texts()[:4] == ["<b>Saturday", "1", "0 (-4 h)", "2 of 2"]
    assert page.locator("#scenario-1 tbody tr > *").all_inner_texts() == ["B", "Gains 4 h", "4 h late", "on time"]
