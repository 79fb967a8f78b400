import pytest

from lotwise.v1 import CompareScenariosRequest, PromiseRequest, Scenario, SolveRequest
from lotwise_server.requests.options import admit_options, seconds_allowed

TWO_SCENARIOS = CompareScenariosRequest(scenarios=[Scenario(name="Saturday"), Scenario()])


@pytest.mark.parametrize(
    ("asked", "longest", "seconds"),
    [(SolveRequest(), 99, 10), (PromiseRequest(), 99, 60), (TWO_SCENARIOS, 99, 30), (TWO_SCENARIOS, 25, 25)],
)
def test_a_default_time_limit_suits_the_call_and_is_never_refused(asked, longest, seconds):
    assert seconds_allowed(admit_options(type(asked), asked.SerializeToString(), longest)) == seconds
