"""What is read off a solution: error norms, channel quantities and balances."""

import osmostudy.runtime  # noqa: F401
