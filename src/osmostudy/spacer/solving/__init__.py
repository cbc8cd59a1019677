"""The flow and the salt in a spacer's unit cell at each velocity, with their errors.

The gap H and the superficial velocity U are the units, so the flow depends only on the gap's
Reynolds number ρUH/μ. `adaptivity.py` calls the other stages, and is the place to start reading.
"""
