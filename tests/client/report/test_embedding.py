"""Another page can draw the chart into an element of its own, again and again."""

import pytest

from lotwise_client.report import assets
from lotwise_client.report.gantt import chart_data
from lotwise_client.report.plan import PlanView
from tests.client.report.pages import bakery, find, showing, within
from tests.support.browser import settle


@pytest.fixture
def page(open_file, tmp_path):
    style, script, _ = assets.load()
    (tmp_path / "host.html").write_text(
        f'<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><style>{style}</style>'
        '<div id="one"></div><div id="two"></div><script type="application/json" id="gantt-data">null</script>'
        f'<script type="module">{script}\nwindow.drawPlan = drawPlan;</script>',
        "utf-8",
    )
    return open_file(tmp_path / "host.html")


def draw(page, where, **fields):
    data = chart_data(PlanView(*bakery(start=None, **fields)))
    page.locator(where).evaluate("(root, data) => void drawPlan(root, data)", data)


def test_another_plan_keeps_the_view_and_the_old_chart_is_gone(page):
    draw(page, "#one")
    page.fill("#search", "B")
    page.press("#search", "Enter")
    page.click("#zoom-in")
    before = showing(page)
    page.evaluate("() => one.chart.addEventListener('follow', () => console.log('The old chart still listens.'))")
    draw(page, "#one", product="beam")
    assert (showing(page), page.input_value("#search"), page.text_content("#followed h3")) == (
        before,
        "B",
        "B · 8 × beam",
    )
    page.keyboard.press("Escape")
    assert page.is_hidden("#followed")


def test_two_charts_share_nothing(page):
    draw(page, "#one")
    draw(page, "#two")
    page.click("#two #zoom-in")
    settle(page)
    assert page.locator("#showing").all_text_contents() == ["0 min – 540 min", "132 min – 408 min"]


def test_a_host_may_take_over_the_dragging_of_a_run(page):
    draw(page, "#one")
    page.evaluate("""() => {
        one.chart.addEventListener("grab", (event) => event.preventDefault());
        one.chart.addEventListener("drop", ({detail: {step, start, machine}}) => {
            window.dropped = [step.batch.id, machine.id, Math.round(start / 600000) * 10];
        });
    }""")
    cut, oven = find(page, "ArrowDown", "ArrowRight"), find(page, "ArrowDown", "ArrowDown")
    before, x = showing(page), within(cut)[0]
    page.mouse.move(*within(cut))
    page.mouse.down()
    page.mouse.move(x + cut["width"], within(oven)[1], steps=3)
    page.mouse.up()
    assert page.evaluate("dropped") == ["B/1", "oven", 200]
    assert (showing(page), page.is_hidden("#followed")) == (before, True)
