"""The one judge of whether a schedule is valid and what it costs. Each rule has a file of its own."""

from lotwise_models.check.cost import Costs
from lotwise_models.check.verdict import Verdict, check
from lotwise_models.check.violations import BatchIds, Violation, default_batch_id

__all__ = ["BatchIds", "Costs", "Verdict", "Violation", "check", "default_batch_id"]
