"""From the feed's way to the numbers and warnings of a vessel's record."""
