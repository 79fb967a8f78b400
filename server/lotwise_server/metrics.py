"""What Prometheus is told."""

from prometheus_client import Counter, Gauge, Histogram, start_http_server

from lotwise_server.settings import Address, SettingError

CALLS = Counter("lotwise_calls", "Calls that have ended", ["method", "code"])
CALL_SECONDS = Histogram(
    "lotwise_call_seconds", "How long calls took", ["method"], buckets=(0.01, 0.05, 0.25, 1, 5, 15, 60, 300, 3600)
)
SLOTS = Gauge("lotwise_slots", "Slots for solver processes", ["pool"])
BUSY_SLOTS = Gauge("lotwise_busy_slots", "Slots in use", ["pool"])
WAITING_CALLS = Gauge("lotwise_waiting_calls", "Calls that wait for a slot", ["pool"])
SOLVER_FAILURES = Counter("lotwise_solver_failures", "Solver processes lost in the middle of a task", ["cause"])
JOBS = Gauge("lotwise_jobs", "Jobs in the database that have not ended", ["state"])
JOBS_ENDED = Counter("lotwise_jobs_ended", "Jobs that this process has ended", ["state"])
WATCHERS = Gauge("lotwise_watchers", "WatchJob calls under way")


def serve_metrics(address: Address) -> Address:
    try:
        server, _ = start_http_server(address.port, address.host)
    except OSError as error:
        raise SettingError(f"Cannot serve metrics on {address}: {error.strerror}.") from None
    return address._replace(port=server.server_port)
