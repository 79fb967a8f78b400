"""Jobs as lines and tables. A job does not carry its problem, so there is no currency, due date or product here."""

from collections.abc import Sequence
from datetime import UTC

from lotwise.v1.job_service_pb2 import Job, JobState
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution, Status
from lotwise_client.cli.display.progress import describe_progress
from lotwise_client.cli.display.solution import describe_stop, print_solution
from lotwise_client.cli.messages import report_warnings
from lotwise_client.cli.terminal import print_columns, print_line
from lotwise_client.presentation.figures import SolutionFigures, percent, warnings_beside_conflict, words_for


def describe_job(job: Job) -> str:
    seconds = job.elapsed.ToTimedelta().total_seconds()
    progress = describe_progress(Problem(), job.solution, before=job.solution.metrics)
    return f"{seconds:6.1f} s  {words_for(JobState, job.state)}  {progress}"


def print_job(job: Job) -> None:
    print_line(f"Job {job.id}: {words_for(JobState, job.state)}. {job.error}".rstrip(), "bold")
    print_line(f"Submitted {_submitted(job)}, priority {job.priority}. {_labels(job)}".rstrip())
    if job.HasField("solution"):
        report_warnings(warnings_beside_conflict(job.solution))
        problem = Problem(start=job.solution.start if job.solution.HasField("start") else None)
        print_solution(problem, job.solution, describe_stop(job.stop_reason, job.elapsed))


def print_jobs(jobs: Sequence[Job]) -> None:
    columns = {"Job": [job.id for job in jobs], "Submitted": [_submitted(job) for job in jobs]}
    print_columns(
        columns
        | result_columns([(words_for(JobState, job.state), job.solution) for job in jobs])
        | {"Labels": [_labels(job) for job in jobs]}
    )


def result_columns(results: Sequence[tuple[str, Solution]]) -> dict[str, list[str]]:
    """Each result is a state in words, and a solution that may be empty."""
    headings = ("State", "Status", ">Objective", ">Gap", ">Late demands", ">Late orders", ">Changed runs")
    rows = [(state, *_figures(solution)) for state, solution in results]
    return {heading: [row[index] for row in rows] for index, heading in enumerate(headings)}


def _figures(solution: Solution) -> tuple[str, ...]:
    has_value = solution.HasField("objective_value")
    return (
        words_for(Status, solution.status) if solution.status else "",
        SolutionFigures(Problem(), solution).objective(solution.objective_value) if has_value else "",
        percent(solution.relative_gap) if solution.relative_gap else "",
        f"{solution.metrics.late_demands:,}" if solution.metrics.late_demands else "",
        f"{solution.metrics.late_orders:,}" if solution.metrics.late_orders else "",
        f"{solution.metrics.changed_runs:,}" if solution.metrics.changed_runs else "",
    )


def _submitted(job: Job) -> str:
    return job.submitted_at.ToDatetime(UTC).astimezone().strftime("%Y-%m-%d %H:%M:%S")


def _labels(job: Job) -> str:
    return ", ".join(f"{name}={value}" for name, value in sorted(job.labels.items()))
