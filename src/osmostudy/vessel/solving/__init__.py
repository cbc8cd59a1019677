"""A vessel's membrane, and the plug flow of the feed through its stages."""
