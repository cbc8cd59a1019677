"""From a problem's file to its checked fields and its domain."""
