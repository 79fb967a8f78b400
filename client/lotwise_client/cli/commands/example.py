"""`lotwise example`."""

import argparse
import sys

from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.messages import say
from lotwise_client.errors import InvalidInputError
from lotwise_client.example_files import json_examples


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="the example to print, as JSON (default: list them)")


def run(arguments: argparse.Namespace) -> ExitStatus:
    examples = json_examples()
    if arguments.name is None:
        width = max(map(len, examples), default=0)
        for name, example in examples.items():
            print(f"{name:{width}}  {example.title}".rstrip(), flush=True)
        say("To solve one: lotwise example NAME > plant.json, then lotwise solve plant.json")
    elif chosen := examples.get(arguments.name.removesuffix(".json")):
        sys.stdout.buffer.write(chosen.path.read_bytes())
    else:
        raise InvalidInputError(f"There is no example {arguments.name!r}. The examples are: {', '.join(examples)}.")
    return ExitStatus.DONE
