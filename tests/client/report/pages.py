"""A small plan written by hand, and ways to look at a page as its reader does."""

import pypdfium2
from google.protobuf.json_format import ParseDict

from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.heuristic.first_schedules import construct
from lotwise_models.limits import Limits
from lotwise_models.solution import build_solution
from tests.support.browser import settle
from tests.support.cases import problem

ORDER_COLOURS = [(0x8D, 0xB6, 0xDC), (0xE6, 0xC2, 0x7A)]  # of the first two orders to be ready
CLOSED, DIMMED, LATE = (0xEB, 0xEE, 0xF1), (0xD5, 0xDB, 0xE1), (0xB3, 0x26, 0x1E)


def bakery(first="A", second="B", saw="saw", product="plank", start="2027-03-27T22:00:00+01:00", shift_second=0):
    """Two orders are cut, baked in one load and dried side by side. Berlin's clocks go forward at minute 240.

    The first order's cut pauses for a downtime. The second order is 100 minutes late.
    """
    operations = [
        {"id": "cut", "modes": [{"machine": saw, "unit_time": 10, "setup_time": 20, "setup_cost": 30}]},
        {"id": "bake", "modes": [{"machine": "oven", "batch_time": 120}]},
        {"id": "dry", "modes": [{"machine": "yard", "batch_time": 200}]},
    ]
    fields = {
        "name": f"Shop of {first}",
        "currency": "EUR",
        "machines": [
            {"id": saw, "downtimes": [{"start": 50, "end": 90}]},
            {"id": "oven", "shared_loads": True},
            {"id": "yard", "unlimited": True},
        ],
        "products": [{"id": product, "operations": operations, "pallet_cost": 5}],
        "orders": [
            {"id": first, "product": product, "quantity": 6, "due": 540, "labels": {"customer": f"Acme {first}"}},
            {"id": second, "product": product, "quantity": 8, "due": 420},
        ],
    } | ({"start": start, "time_zone": "Europe/Berlin"} if start else {})

    def order(name, size, setup_start, begin, end):
        times = [(saw, setup_start, begin, end), ("oven", 200, 200, 320), ("yard", 320, 320, 520)]
        steps = [
            {"operation": operation["id"], "machine": machine, "setup_start": setup, "start": a, "end": b, "leave": b}
            for operation, (machine, setup, a, b) in zip(operations, times, strict=True)
        ]
        return {"order": name, "batches": [{"size": size, "start": begin, "end": 520, "steps": steps}]}

    cut = 120 + shift_second
    plan = {"orders": [order(first, 6, 0, 20, 120), order(second, 8, cut, cut, cut + 80)]}
    return problem(fields), evaluate(problem(fields), ParseDict(plan, Solution()), Limits())


def first_plan(message):
    compiled = compile_problem(message)
    schedule = construct(compiled.instance)
    return build_solution(compiled, schedule, check(compiled.instance, schedule))


def press(page, *keys):
    """Presses keys in the chart, and gives the box of the step that the cursor is then on."""
    page.focus("#chart")
    for key in keys:
        page.keyboard.press(key)
    settle(page)
    return page.locator("#cursor").bounding_box()


def find(page, *keys):
    """The box of the step to which the keys lead. The cursor is put away again."""
    box = press(page, *keys)
    page.locator("#chart").blur()
    return box


def within(box, across=0.5, down=0.5):
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def colour_at(page, x, y):
    settle(page)
    script = """(canvas, [x, y]) => {
        const {left, top} = canvas.getBoundingClientRect();
        const copy = new OffscreenCanvas(1, 1).getContext("2d");
        copy.drawImage(canvas, Math.ceil(left - x), Math.ceil(top - y));
        return [...copy.getImageData(0, 0, 1, 1).data];
    }"""
    return tuple(page.locator("#chart canvas").evaluate(script, [x, y])[:3])


def facts(page, selector="#tooltip"):
    names, texts = (page.locator(f"{selector} {tag}").all_text_contents() for tag in ("dt", "dd"))
    return dict(zip(names, texts, strict=True))


def rows(page, selector):
    script = "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent.trim()))"
    return page.locator(f"{selector} tbody tr:visible").evaluate_all(script)


def showing(page):
    settle(page)
    return page.text_content("#showing")


def tiles(page):
    script = "(tiles) => tiles.map((tile) => [...tile.children].map((part) => part.textContent.trim()))"
    return {title: tuple(rest) for title, *rest in page.locator(".tiles > div").evaluate_all(script)}


def headline(page):
    return page.inner_text(".headline")


def printed(page, **options):
    document = pypdfium2.PdfDocument(page.pdf(**options))
    return [" ".join(sheet.get_textpage().get_text_range().split()) for sheet in document]


def written(page, act):
    """The texts that the chart draws after an action, each with its x and y."""
    page.evaluate("""() => {
        window.written = [];
        CanvasRenderingContext2D.prototype.fillText = (...text) => written.push(text);
    }""")
    act()
    settle(page)
    return page.evaluate("written")
