"""What is measured of a problem's solution: errors, their estimate, and a user's outputs."""
