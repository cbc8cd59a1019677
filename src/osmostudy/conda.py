"""What lets wheels and conda's packages share a process."""

import sys
from pathlib import Path


def load_cxx_library() -> None:
    """Load conda's C++ library now. A wheel would load the system's, which is too old for gmsh."""
    library = Path(sys.base_prefix, "lib", "libstdc++.so.6")
    if Path(sys.base_prefix, "conda-meta").is_dir() and library.exists():
        import ctypes  # which the wheels' stack starts without

        ctypes.CDLL(str(library))
