"""From a study's config to the jobs of its workflow, and from their tables to its report."""
