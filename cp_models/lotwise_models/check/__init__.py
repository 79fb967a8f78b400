"""The checker: it alone decides whether a schedule is valid and what it costs.

No search decides anything here, so a search's mistake in a rule shows. The checker and the searches do share the
arithmetic of `instance.py` and `primitives/`, and some searches read a schedule through `layout.py` and `supply.py`.
A mistake in those can show only in the tests with hand-worked values.

`layout.py` indexes the schedule, each rule has a file of its own, `cost.py` prices it, and `verdict.py` runs them all.
"""

from lotwise_models.check.cost import Costs
from lotwise_models.check.verdict import Verdict, check
from lotwise_models.check.violations import BatchIds, Violation, default_batch_id

__all__ = ["BatchIds", "Costs", "Verdict", "Violation", "check", "default_batch_id"]
