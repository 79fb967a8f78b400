import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def warm_kernel_cache():
    """Compiles the search once, so that no test shares its cores with a compiler."""
    from lotwise_models.heuristic.compiler.kernel_cache import wait_until_warm

    wait_until_warm()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    return fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return fail_skip_in_ci((yield))


def fail_skip_in_ci(report):
    """CI installs every program that a test needs, so a skip there hides a fault."""
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr[-1]}"
    return report
