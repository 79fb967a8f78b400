"""The limits on the files that are read. Each is set by the environment variable of its name."""

import os
from typing import NamedTuple

from lotwise_client.errors import InvalidInputError, fault


class FileLimit(NamedTuple):
    variable: str
    default: int

    def read(self) -> int:
        text = os.environ.get(self.variable, "").strip() or str(self.default)
        if not (text.isdecimal() and len(text) < 15 and int(text) > 0):
            message = f"{self.variable} must be a whole number above 0."
            raise InvalidInputError(message, [fault("invalid_setting", "", message)])
        return int(text)

    @property
    def advice(self) -> str:
        return f"{self.variable} sets the limit."


JSON_MIB = FileLimit("LOTWISE_MAX_JSON_MIB", 1024)
JSON_NESTING = FileLimit("LOTWISE_MAX_JSON_NESTING", 32)
WORKBOOK_MB = FileLimit("LOTWISE_MAX_WORKBOOK_MB", 50)
WORKBOOK_UNPACKED_MB = FileLimit("LOTWISE_MAX_WORKBOOK_UNPACKED_MB", 500)
WORKBOOK_CELLS = FileLimit("LOTWISE_MAX_WORKBOOK_CELLS", 5_000_000)
QUERY_SECONDS = FileLimit("LOTWISE_MAX_QUERY_SECONDS", 20)
QUERY_MB = FileLimit("LOTWISE_MAX_QUERY_MB", 500)
QUERY_ROWS = FileLimit("LOTWISE_MAX_QUERY_ROWS", 500_000)
