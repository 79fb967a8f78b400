"""`lotwise example`."""

import argparse
import shutil
import sys
from pathlib import Path

from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.messages import say
from lotwise_client.cli.outputs import write_errors
from lotwise_client.errors import InvalidInputError
from lotwise_client.example_files import ProblemFiles, all_examples


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="the example to print, as JSON (default: list them)")
    parser.add_argument("--output", "-o", metavar="FOLDER", type=Path, help="copy its files into this folder instead")


def run(arguments: argparse.Namespace) -> ExitStatus:
    examples = all_examples()
    if arguments.name is None:
        if arguments.output:
            raise InvalidInputError(f"Name the example to copy: {', '.join(examples)}.")
        width = max(map(len, examples))
        for name, example in examples.items():
            print(f"{name:{width}}  {example.title}".rstrip(), flush=True)
        say("To get one: lotwise example NAME --output FOLDER")
    elif not (chosen := examples.get(arguments.name.removesuffix(".json"))):
        raise InvalidInputError(f"There is no example {arguments.name!r}. The examples are: {', '.join(examples)}.")
    elif arguments.output:
        _copy(chosen, arguments.output)
    elif chosen.mapping:
        raise InvalidInputError(f"{arguments.name} is an export of several files. Give --output FOLDER to copy them.")
    else:
        sys.stdout.buffer.write(chosen.path.read_bytes())
    return ExitStatus.DONE


def _copy(example: ProblemFiles, folder: Path) -> None:
    copies = {path: folder / path.name for path in (example.path, example.mapping) if path}
    with write_errors(folder):
        for copy in copies.values():
            if copy.exists():  # it may well have been edited
                raise InvalidInputError(f"{copy} exists, and would be lost. Choose another folder, or delete it.")
        folder.mkdir(parents=True, exist_ok=True)
        # Contents alone are copied, since an installed package may be read-only.
        for path, copy in copies.items():
            if path.is_dir():
                copy.mkdir()
                for file in path.iterdir():
                    shutil.copyfile(file, copy / file.name)
            else:
                shutil.copyfile(path, copy)
    say(f"To solve it: lotwise solve {' --mapping '.join(map(str, copies.values()))}")
