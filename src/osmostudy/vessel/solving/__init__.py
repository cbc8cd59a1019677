"""From a vessel's file to its membrane, and to the feed's way through its stages."""
