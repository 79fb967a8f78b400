"""Every code block of the manual is run, and so is every command in its text that is not `lotwise` itself.

Those that are have placeholders for their files, so test_names.py only parses them.
"""

from pathlib import Path

import pytest

from tests.docs.manual import PAGES, Block, parse
from tests.docs.reader import Reader, commands_in, shows
from tests.docs.stand_ins import ELSEWHERE, SMALLER


def is_command(span):
    """As against the name of one, such as `buf lint` or `go mod tidy`."""
    program, *arguments = span.split()
    least = {"python": 1, "pip": 1, "bash": 1, "pytest": 1, "buf": 2, "npm": 2, "node": 2, "mvn": 2, "go": 3}
    return program in least and len(arguments) >= least[program]


IN_TEXT = sorted({commands_in(span)[0] for page in PAGES.values() for span in page.spans if is_command(span)})


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if page.blocks])
def test_a_pages_blocks_work_in_their_order(name, tmp_path):
    with Reader(tmp_path) as reader:
        reader.follow(PAGES[name])


@pytest.mark.parametrize("command", IN_TEXT)
def test_a_command_in_the_text_works(command, tmp_path):
    with Reader(tmp_path) as reader:
        reader.run(Block(0, "sh", {}, command))


def test_every_stand_in_is_still_needed():
    scripts = [block.text for page in PAGES.values() for block in page.blocks if block.language == "sh"]
    assert {*SMALLER, *ELSEWHERE} - {*IN_TEXT, *commands_in("".join(scripts))} == set()


@pytest.mark.parametrize(
    ("markdown", "complaint"),
    [
        ("```go\nfunc main() {}\n```", "nothing runs"),
        ("```\nlotwise example\n```", "nothing runs"),
        ("    lotwise example", "nothing runs"),
        ("```text\nan output of nothing\n```", "nothing runs"),
        ("```sh skip\ntrue\n```", "nothing runs"),
        ("- In a list:\n\n  ```sh\n  false\n  true\n  ```", "exits with 1"),
        ("```sh exit=2\ntrue\n```", "exits with 0"),
        ("```python\nprint(12)\n```\n\n```text\n2\n```", "not as shown"),
        ('```json\n{"orders": []}\n```', "order"),
        ("```csv file=unread.csv\nOrder\n```", "no later block"),
        ("```sh\necho --server 127.0.0.1:50051\n```", "started no server"),
    ],
)
def test_a_block_that_is_wrong_or_not_run_fails(markdown, complaint, tmp_path):
    with Reader(tmp_path) as reader, pytest.raises(AssertionError, match=rf"(?s)new\.md:\d.*{complaint}"):
        reader.follow(parse(Path("new.md"), markdown))


def test_an_excerpt_may_leave_out_lines_and_the_time_but_no_more():
    output = "Plan\nProved in 0.3 s.\nA  10\nB  20\n"
    assert shows(output, "Proved in 0.0 s.\n...\nB 20\n")
    assert not shows(output, "Plan\nA 10\n")
    assert not shows(output, "B 20\n...\nA 10\n")
    assert not shows(output, "B 2\n")
