"""Logs as one JSON object a line on standard error, with secrets blanked out."""

import json
import logging
from datetime import UTC, datetime

QUIET_SECONDS = 30

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}
_secrets: set[str] = set()


def keep_secret(secret: str) -> None:
    if secret:
        _secrets.add(secret)


def redact(text: str) -> str:
    for secret in _secrets:
        text = text.replace(secret, "***")
    return text


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        head = {"time": time, "level": record.levelname.lower(), "logger": record.name}
        entry = {"message": record.getMessage()}
        if record.name.startswith("lotwise"):
            entry |= {key: value for key, value in vars(record).items() if key not in _STANDARD}
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(head | {key: redact(each) if isinstance(each, str) else each for key, each in entry.items()})


class _Damper(logging.Filter):
    """Lets each line of code warn once in a while: every poll of a database that is down would otherwise log."""

    def __init__(self) -> None:
        self._next: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        place = record.pathname, record.lineno
        if record.levelno != logging.WARNING or record.created >= self._next.get(place, 0):
            self._next[place] = record.created + QUIET_SECONDS
            return True
        return False


def damped(logger: logging.Logger) -> logging.Logger:
    logger.addFilter(_Damper())
    return logger


def configure_logs(level: str | int) -> None:
    """Sets our own level. Libraries are heard from warnings up."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    handler.setLevel(level)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("lotwise_server", "lotwise_models"):
        logging.getLogger(name).setLevel(level)
    damped(logging.getLogger("dbos")).addHandler(logging.NullHandler())  # or it adds a handler with a format of its own
