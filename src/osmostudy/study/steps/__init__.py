"""What a rule's command does, and the one test of whether that needs to be done.

A step either solves jobs into records (`solving`), or makes files from other files (`making`).
"""
