import pytest

from tests.compatibility.releases import releases
from tests.support.postgres import postgres

__all__ = ["postgres"]


@pytest.fixture(params=releases(), ids=lambda path: path.name)
def release(request):
    return request.param
