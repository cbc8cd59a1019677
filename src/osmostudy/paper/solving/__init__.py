"""From the exact fields to a discrete solution and its errors."""
