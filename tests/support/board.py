"""A small shop with one best plan, and what a planner does on the board."""

import base64
import json

from playwright.sync_api import expect

from tests.support.browser import settle
from tests.support.http import answer
from tests.support.servers import PATIENCE

HOUR = 3_600_000


def shop(name="Pin shop", first="A"):
    """Time 0 is 06:00 on Monday. The best plan cuts at 07:00, 09:00 and 11:00, and drills on the mill from 08:00."""
    operations = [
        {"id": "cut", "modes": [{"machine": "saw", "unit_time": 6, "run_staff": [{"skill": "sawing"}]}]},
        {"id": "drill", "modes": [{"machine": "mill", "unit_time": 12}, {"machine": "spare", "unit_time": 12}]},
    ]
    holding = {"raw": 0.01, "wip": 0.02, "finished": 0.03}
    return {
        "name": name,
        "currency": "EUR",
        "start": "2027-03-22T06:00:00+01:00",
        "time_zone": "Europe/Berlin",
        "machines": [{"id": "saw"}, {"id": "mill"}, {"id": "spare", "cost_rate": 1}],
        "people": [{"id": "Ann", "skills": ["sawing"]}],
        "products": [{"id": "pin", "operations": operations, "batching": {"max_count": 1}, "holding": holding}],
        "orders": [
            {"id": order, "product": "pin", "quantity": 10, "due": due}
            for order, due in ((first, 240), ("B", 360), ("C", 480))
        ],
    }


class Planner:
    def __init__(self, page, url):
        self.page, self.trouble = page, []
        origin = url.partition("/#")[0].rstrip("/")
        page.set_default_timeout(1000 * PATIENCE)
        page.on("console", lambda message: self.trouble.append(message.text))
        page.on("pageerror", lambda error: self.trouble.append(error.stack))
        page.on("dialog", lambda dialog: (self.trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda each: origin in each.url or self.trouble.append(each.url))
        page.goto(url)

    def excuse(self, cause):
        """Takes the lines in which Chromium itself logs a request that was meant to fail."""
        logged = [each for each in self.trouble if each.startswith("Failed to load resource") and cause in each]
        assert logged
        self.trouble[:] = [each for each in self.trouble if each not in logged]

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def enter(self, within="#panel", **values):
        for name, value in values.items():
            control = self.page.locator(f"{within} [name={name}]").last
            is_choice = control.evaluate("({tagName}) => tagName === 'SELECT'")
            control.select_option(value) if is_choice else control.fill(value)

    def sees(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)

    def drop(self, chooser, files):
        """Drops files, given by name and content, on the area of that file input."""
        script = """(input, files) => {
            const dataTransfer = new DataTransfer();
            for (const [name, text] of files) dataTransfer.items.add(new File([Uint8Array.from(atob(text), (each) => each.charCodeAt(0))], name));
            input.parentElement.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
        }"""  # noqa: E501
        encoded = [[name, base64.b64encode(content).decode()] for name, content in files.items()]
        self.page.locator(chooser).evaluate(script, encoded)

    def plan(self, fields):
        self.drop("#problem-files", {"shop.json": json.dumps(fields).encode()})
        return self.make("Make a plan")

    def make(self, button, *, stop=False):
        """Presses a button that makes a job, and waits for its plan. Gives the job's id."""
        before = self.page.url
        self.press(button)
        self.page.wait_for_url(lambda url: url != before and "#plan=" in url)
        if stop:
            self.press("Stop and keep this plan")
        return self.ready()

    def ready(self):
        job = self.page.url.partition("#plan=")[2]
        self.page.wait_for_selector(f"#plan[data-job='{job}'] #improve:enabled")
        return job

    def runs(self):
        """Each drawn run's machine, and its start in hours from time 0."""
        script = "({chart}) => chart.plan.steps.map((it) => [it.batch.id, it.operation, it.machine.id, it.start])"
        rows = self.page.locator("#gantt").evaluate(script)
        return {f"{batch} {operation}": (machine, start / HOUR) for batch, operation, machine, start in rows}

    def way(self, run, hours=0, machine=None):
        """The middle of a run on the screen, and where that would be after a move."""
        script = """({chart: {plan, scene, surface, view}}, [name, shift, machine]) => {
            const step = plan.steps.find(({batch, operation}) => `${batch.id} ${operation}` === name);
            const [run, {left, top}] = [view.runOf.get(step), surface.getBoundingClientRect()];
            const box = scene.rectangle({run, step});
            const row = view.rows.find((each) => each.machine.id === machine) ?? run.row;
            const x = left + box.x + box.width / 2;
            const end = [x + shift / scene.perPixel, top + scene.y(row) + row.height / 2];
            return [[x, top + box.y + box.height / 2], end];
        }"""
        settle(self.page)
        return self.page.locator("#gantt").evaluate(script, [run, hours * HOUR, machine])

    def drag(self, run, hours=0, machine=None, *, release=True):
        start, end = self.way(run, hours, machine)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        if release:
            self.page.mouse.up()


def problem_of(http, job):
    return answer(http.get(f"/v1/jobs/{job}/problem"))["problem"]


def job_of(http, job):
    return answer(http.get(f"/v1/jobs/{job}"))["job"]
