"""What the event loop and a converter process hand each other."""

from dataclasses import dataclass

from lotwise_client.files.json_fields import Members
from lotwise_client.gateway.routes import JSON


@dataclass(frozen=True)
class Posting:
    """A request as it came."""

    route: str  # its name
    fields: Members  # from the path and the query
    body: bytes
    media_type: str
    content_type: str  # the whole header, with a form's boundary
    is_gzipped: bool
    most_mib: int

    @property
    def has_files(self) -> bool:
        return self.media_type != JSON


@dataclass(frozen=True)
class Reading:
    """A request as its call takes it."""

    request: bytes
    notes: tuple[str, ...] = ()
    is_partial: bool = False  # the files have faults, and this is a ValidateRequest for the rest of them
