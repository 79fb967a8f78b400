"""The service names fields, and the user of a sheet knows only the titles of its columns."""

import re
from collections.abc import Sequence

from lotwise.v1.fault_pb2 import Fault
from lotwise_client.files.source import QUOTED_OR_PATH
from lotwise_client.sheets import layout
from lotwise_client.sheets.layout.schema import Column

_NAME = re.compile(rf"{QUOTED_OR_PATH.pattern}|\b(?P<name>[a-z]+(?:_[a-z]+)+)\b")  # one word reads well as it is
_COLUMNS = [column for sheet in layout.SHEETS for column in sheet.columns if column.field]
_ADVICE = {  # the service's, and where the user of sheets can follow it
    "no now. Set it.": "no Now. Add the setting Now to the sheet Settings, or run `lotwise replan` with --now.",
    "Set start.": "Add the setting Start to the sheet Settings.",
    "Set OBJECTIVE_TOTAL_COST, or remove the rate.": 'Make the setting Objective "total cost", or remove the rate.',
    "list it in materials.": "list it in the sheet Materials.",
    "List it once, with the whole quantity.": "List it once, or add up its rows by a query in a mapping file.",
    "Give it a route.": "Give it rows in the sheet Routing.",
}


def in_terms_of_sheets(fault: Fault) -> str:
    message = with_titles(fault.message)
    for ending, advice in _ADVICE.items():
        if message.endswith(ending):
            return message.removesuffix(ending) + advice
    return message


def with_titles(message: str, nearest: Sequence[Column] = ()) -> str:
    """Of two columns whose fields have one name, that among `nearest` counts."""

    def title(match: re.Match[str]) -> str:
        named = (column for column in (*nearest, *_COLUMNS) if column.field.rpartition(".")[2] == match["name"])
        return next((column.title for column in named), match[0])

    return _NAME.sub(title, message)
