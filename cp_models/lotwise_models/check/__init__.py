"""The checker: it alone decides whether a schedule is valid and what it costs.

It shares no logic with the searches, so that their mistakes show. `layout.py` indexes the schedule, each rule has a
file of its own, `cost.py` prices it, and `verdict.py` runs them all.
"""

from lotwise_models.check.cost import Costs
from lotwise_models.check.verdict import Verdict, check
from lotwise_models.check.violations import BatchIds, Violation, default_batch_id

__all__ = ["BatchIds", "Costs", "Verdict", "Violation", "check", "default_batch_id"]
