"""A membrane from the runs in a lab cell, each of which is resolved."""
