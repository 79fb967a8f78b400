"""`lotwise example`."""

import argparse
import json
import sys
from pathlib import Path

import lotwise_client
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.messages import say
from lotwise_client.errors import InvalidInputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="the example to print")


def run(arguments: argparse.Namespace) -> ExitStatus:
    examples = {path.stem: path for path in sorted(_folder().glob("*.json"))}
    if arguments.name is None:
        width = max(map(len, examples), default=0)
        for name, path in examples.items():
            print(f"{name:{width}}  {json.loads(path.read_bytes()).get('name', '')}".rstrip(), flush=True)
        say("To solve one: lotwise example NAME > plant.json, then lotwise solve plant.json")
    elif chosen := examples.get(arguments.name.removesuffix(".json")):
        sys.stdout.buffer.write(chosen.read_bytes())
    else:
        raise InvalidInputError(f"There is no example {arguments.name!r}. The examples are: {', '.join(examples)}.")
    return ExitStatus.DONE


def _folder() -> Path:
    """A wheel carries the examples in the package. An editable install has them in the checkout."""
    package = Path(lotwise_client.__file__).parent
    return package / "examples" if (package / "examples").is_dir() else package.parents[1] / "examples"
