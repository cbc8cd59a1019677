"""From a solution to the numbers and warnings of its record."""
