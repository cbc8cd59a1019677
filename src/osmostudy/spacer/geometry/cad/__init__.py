"""A user's own solid: read, placed in the gap, cut to one cell, and described."""
