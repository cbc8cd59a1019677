"""A model's equations as lists of terms and boundary conditions, and their finite elements.

Start reading at `model.py`.
"""

import osmostudy.runtime.stack  # noqa: F401
