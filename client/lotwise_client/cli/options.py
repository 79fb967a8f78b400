"""The arguments that several commands share: a problem's file, a plan's file, labels, and a search's options."""

import argparse
from collections.abc import Callable
from pathlib import Path

from lotwise_client.sdk.options import Options, SearchOptions


def add_problem(parser: argparse.ArgumentParser, *, several: bool = False, optional: bool = False) -> None:
    forms = "JSON, a workbook or a folder of CSV files"
    if several:
        parser.add_argument("files", metavar="FILE", nargs="+", help=f"the problems: {forms}")
    else:
        parser.add_argument("file", metavar="FILE", nargs="?" if optional else None, help=f"the problem: {forms}")
    group = parser.add_argument_group("workbooks and CSV folders")
    text = "a TOML file that says what an export calls the sheets and columns, or makes them by SQL queries"
    group.add_argument("--mapping", metavar="FILE", type=Path, help=text)
    text = 'replaces a row of the Settings sheet, such as "Date order=DMY"; may be repeated'
    setting = _pair('NAME=VALUE, such as "Date order=DMY"', may_be_blank=False)
    group.add_argument("--setting", type=setting, metavar="NAME=VALUE", action="append", default=[], help=text)


def add_plan(parser: argparse.ArgumentParser, what: str = "the plan") -> None:
    parser.add_argument("plan", metavar="PLAN", help=f"{what}: JSON, or a workbook or folder that --output wrote")


def add_labels(parser: argparse.ArgumentParser, meaning: str) -> None:
    label, text = _pair("NAME=VALUE", may_be_blank=True), f"{meaning}; may be repeated"
    parser.add_argument("--label", type=label, metavar="NAME=VALUE", action="append", default=[], help=text)


def add_search_options(parser: argparse.ArgumentParser, *, may_repair: bool = False, seconds: str = "10") -> None:
    """`seconds` is the default time limit, for the help."""
    group = parser.add_argument_group("search")
    text = f"how long to search (default: {seconds})"
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help=text)
    text = "stop once the plan is proved to be within this share of the best, from 0 to 1, such as 0.05 (default: 0)"
    group.add_argument("--gap", type=float, metavar="G", help=text)
    add_seed(group)
    text = "the most cores that a search may use (default: all, or a server's share for one solve)"
    group.add_argument("--workers", type=int, metavar="N", help=text)
    if may_repair:
        text = "for a replan: do not search, but fit new work in and move only what must move"
        group.add_argument("--repair-only", action="store_true", help=text)
    add_timestamps(parser)


def add_seed(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument("--seed", type=int, metavar="N", help="the seed of the random choices (default: 0)")


def add_timestamps(parser: argparse.ArgumentParser) -> None:
    text = "in JSON, give each time of a plan as a timestamp too; the problem needs a start"
    parser.add_argument("--timestamps", action="store_true", help=text)


def search_options(arguments: argparse.Namespace) -> SearchOptions:
    return SearchOptions(
        time_limit=arguments.time_limit,
        relative_gap=arguments.gap,
        seed=arguments.seed,
        workers=arguments.workers,
        timestamps=arguments.timestamps,
    )


def solve_options(arguments: argparse.Namespace) -> Options:
    return Options(**search_options(arguments), repair_only=arguments.repair_only)


def _pair(form: str, *, may_be_blank: bool) -> Callable[[str], tuple[str, str]]:
    def read(text: str) -> tuple[str, str]:
        name, equals, value = text.partition("=")
        if not (name.strip() and equals and (may_be_blank or value.strip())):
            raise argparse.ArgumentTypeError(f"it must be {form}")
        return name, value

    return read
