"""`python -m lotwise_client.cli` is `lotwise`."""

import sys

from lotwise_client.cli import main

sys.exit(main())
