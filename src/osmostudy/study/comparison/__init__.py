"""Whether two sets of results agree, and where they do not."""
