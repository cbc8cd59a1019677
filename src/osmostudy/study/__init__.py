"""A study's config, the plan of its workflow's jobs, and its report."""
