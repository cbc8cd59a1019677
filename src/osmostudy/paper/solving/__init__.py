"""The discrete solution of a manufactured problem, and the norms of its errors."""
