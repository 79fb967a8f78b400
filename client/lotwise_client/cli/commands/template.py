"""`lotwise template`."""

import argparse
from datetime import date
from pathlib import Path

from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.outputs import write_errors
from lotwise_client.cli.terminal import plain
from lotwise_client.errors import InvalidInputError
from lotwise_client.files.atomic import require_writable, write_atomically
from lotwise_client.sheets.writing.template import template_bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", metavar="OUT.xlsx", type=Path, help="the workbook to make; it must not exist yet")


def run(arguments: argparse.Namespace) -> ExitStatus:
    path: Path = arguments.out
    if path.suffix.lower() != ".xlsx":
        raise InvalidInputError(f"{path}: the name must end in .xlsx.")
    with write_errors(path):
        if path.exists():  # it may well be a template that has been filled in
            raise InvalidInputError(f"{path} exists, and would be lost. Choose another name, or delete it.")
        require_writable(path)
        write_atomically(path, template_bytes(date.today()))
    print(plain(f"Wrote {path}. Fill in Orders and Routing, then run: lotwise solve {path} --output plan.xlsx"))
    return ExitStatus.DONE
