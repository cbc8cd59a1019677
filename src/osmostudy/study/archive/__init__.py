"""A study as one file that a journal's repository would take, and that can be run again."""
