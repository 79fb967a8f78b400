"""Why a server or worker did not start, as the errors that the command line reports."""

from collections.abc import Iterator
from contextlib import contextmanager

from lotwise_client.errors import InvalidInputError, ServiceError
from lotwise_server.logs import redact
from lotwise_server.refusal import Refusal
from lotwise_server.settings import SettingError


@contextmanager
def server_errors() -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise InvalidInputError(redact(str(error))) from None
    except Refusal as error:
        raise ServiceError(redact(str(error))) from None
    except Exception as error:
        raise ServiceError(redact(f"The service failed: {type(error).__name__}: {error}")) from None
