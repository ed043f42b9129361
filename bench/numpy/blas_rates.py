#!/usr/bin/python3
"""Prints the best times of SciPy's dgemm and dpotrf at n = 2000, as one JSON line."""
import json
import time
from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack, toeplitz


def best_seconds(work: Callable[[np.ndarray], object], matrix: np.ndarray) -> float:
    copy, times = np.empty_like(matrix), []
    for _ in range(20):
        copy[:] = matrix
        start = time.perf_counter()
        work(copy)
        times.append(time.perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    a = np.asfortranarray(toeplitz(1 / np.arange(1, 2001)))
    print(json.dumps({
        "dgemmSeconds": best_seconds(lambda c: blas.dgemm(1.0, a, a, 0.0, c, overwrite_c=True), a),
        "dpotrfSeconds": min(
            best_seconds(lambda c: lapack.dpotrf(c, lower=lower, clean=False, overwrite_a=True), a)
            for lower in (False, True))}))
