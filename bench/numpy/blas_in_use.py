"""Says which BLAS NumPy and SciPy have loaded, since their times depend on little else."""
import ctypes
from pathlib import Path

import numpy as np
import scipy


def loaded_libraries() -> list[str]:
    """The BLAS libraries that are mapped into this process. Only Linux tells."""
    maps = Path("/proc/self/maps")
    lines = maps.read_text().splitlines() if maps.exists() else []
    paths = {line[line.index("/") :] for line in lines if "/" in line}
    prefixes = ("libblas", "libopenblas", "libscipy_openblas", "libmkl_rt", "libblis", "libflexiblas")
    return sorted(path for path in paths if Path(path).name.startswith(prefixes))


def openblas_details(path: str) -> str | None:
    """The version, kernels and threads of an OpenBLAS. The wheels of NumPy and SciPy rename its functions."""
    library = ctypes.CDLL(path)
    for pattern in ("openblas_{}", "openblas_{}64_", "scipy_openblas_{}", "scipy_openblas_{}64_"):
        if hasattr(library, pattern.format("get_config")):
            config = getattr(library, pattern.format("get_config"))
            config.restype = ctypes.c_char_p
            threads = getattr(library, pattern.format("get_num_threads"))()
            return f"{config().decode()}, on {threads} threads"
    return None


def describe() -> str:
    names = {openblas_details(path) or path for path in loaded_libraries()}
    blas = " and ".join(sorted(names)) or "a BLAS that could not be identified"
    return f"NumPy {np.__version__} and SciPy {scipy.__version__} used {blas}."
