"""Whatever is done to a file, reading it gives a problem or a refusal that names its faults."""

import csv
import io
import random
import re
import zipfile
from pathlib import Path

import pytest

from lotwise_client import InvalidInputError, read_problem, write_problem
from lotwise_client.formats.readers import read_source
from tests.support.sheets import TEXTS, rewrite

ROUNDS = 250
CELLS = (
    *TEXTS,
    *("", "0", "-0", "1e308", "-1e999", "nan", "9" * 400, "1" + ",000" * 30, "²", "٣", "1:1e9", "99999999:59", "24:00"),
    *(
        "0000-00-00",
        "0001-01-01",
        "9999-12-31 23:59-12",
        "31/31/31",
        "2027-03-15T24:00+19:59",
        "1 x 1 x 1",
        '"\\ud800"',
    ),
    *("x0", "Mon-", "Sun-Sat", "*", "now", "automatic", "Due (h)", "Label: ", "Value", "Start", "Encoding", "utf-16"),
    *("idna", "unicode_escape", "../../x", "(", "%", "€", "Sequence", "Unit time (years)", '"' * 999, "(" * 999),
)
ATTRIBUTES = (
    *("", "0", "-1", "1e999", "nan", "-1e300", "2958465.9999999", "99999999999", "A0", "A1:XFD1048576", "B2:A1", "d"),
    *("e", "b", "s", "str", "inlineStr", "_xD800_", "[h]:mm", "h:mm", "yyyy", "000", "0%", "../x", "14", "22"),
)


@pytest.fixture(scope="module")
def shop():
    return read_problem(Path(__file__).parents[3] / "examples" / "gearbox-shop.json")


def is_read(path, mapping=None):
    refusal = None
    try:
        source = read_source(path, mapping)
    except InvalidInputError as error:
        refusal = error
    if refusal:
        assert refusal.faults
        assert all(fault.code and fault.message for fault in refusal.faults)
        return False
    "".join(source.notes).encode()
    return len(source.problem.SerializeToString()) > 0


def damage_bytes(content, rng):
    at = rng.randrange(len(content))
    other = rng.randrange(len(content))
    return rng.choice(
        (
            content[:at],
            content[:at] + rng.randbytes(rng.randint(1, 4)) + content[at + rng.randint(0, 4) :],
            content[:at] + content[other:],
            content[:at] + rng.choice((b'"', b",", b";", b"\n", b"\r", b"\t")) + content[at:],
        )
    )


def damage_cells(content, rng):
    rows = list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    for _ in range(rng.choice((1, 1, 30))):
        row = rng.choice(rows)
        row[rng.randrange(len(row))] = rng.choice(CELLS)
    text = io.StringIO(newline="")
    csv.writer(text, delimiter=rng.choice(",;\t")).writerows(rows)
    return text.getvalue().encode()


def damage_xml(content, rng):
    spots = list(re.finditer(rb'(?<==")[^"]*|(?<=<v>)[^<]*|(?<=<t>)[^<]*', content))
    for spot in sorted(rng.sample(spots, min(len(spots), rng.choice((1, 1, 8)))), key=lambda each: -each.start()):
        content = content[: spot.start()] + rng.choice(ATTRIBUTES).encode() + content[spot.end() :]
    return content


def test_damaged_folders(tmp_path, shop):
    write_problem(tmp_path / "shop", shop)
    files, outcomes = sorted((tmp_path / "shop").iterdir()), set()
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        file = rng.choice(files)
        content = file.read_bytes()
        file.write_bytes(rng.choice((damage_bytes, damage_cells, damage_cells))(content, rng))
        outcomes.add(is_read(tmp_path / "shop"))
        file.write_bytes(content)
    assert outcomes == {True, False}


def test_damaged_workbooks(tmp_path, shop):
    path, outcomes = tmp_path / "shop.xlsx", set()
    write_problem(path, shop)
    content = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        parts = [
            name for name in archive.namelist() if re.search(r"sheet\d+.xml$|workbook|styles|Strings|^_rels", name)
        ]
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        part, damage = rng.choice(parts), rng.choice((damage_bytes, damage_xml, damage_xml))
        path.write_bytes(content if seed % 4 else damage_bytes(content, rng))
        if seed % 4:
            rewrite(path, lambda name, xml: damage(xml, rng) if name == part else xml)  # noqa: B023
        outcomes.add(is_read(path))
    assert outcomes == {True, False}


def test_damaged_mapping_files(tmp_path, shop):
    write_problem(tmp_path / "shop", shop)
    content = (
        b'[Orders]\nsheet = "orders"\nDue = "Due"\nignore = ["x", 1]\n[Settings]\nStart = 2027-03-01\nName = [1.5]\n'
    )
    outcomes = set()
    for seed in range(ROUNDS // 3):
        (tmp_path / "map.toml").write_bytes(damage_bytes(content, random.Random(seed)))
        outcomes.add(is_read(tmp_path / "shop", tmp_path / "map.toml"))
    assert outcomes == {True, False}
