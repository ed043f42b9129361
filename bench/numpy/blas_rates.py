#!/usr/bin/python3
"""Prints the best times of SciPy's dgemm and dpotrf at n = 2000, as one JSON line."""
import json
import time
from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack, toeplitz

import blas_in_use


def best_seconds(work: Callable[[np.ndarray], object], matrix: np.ndarray) -> float:
    copy = np.empty_like(matrix)
    times = []
    for _ in range(20):
        copy[:] = matrix
        start = time.perf_counter()
        work(copy)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    a = np.asfortranarray(toeplitz(1 / np.arange(1, 2001)))
    product = best_seconds(lambda c: blas.dgemm(1.0, a, a, 0.0, c, overwrite_c=True), a)
    upper = best_seconds(lambda c: lapack.dpotrf(c, lower=False, clean=False, overwrite_a=True), a)
    lower = best_seconds(lambda c: lapack.dpotrf(c, lower=True, clean=False, overwrite_a=True), a)
    print(json.dumps({"dgemmSeconds": product, "dpotrfSeconds": min(upper, lower), "blas": blas_in_use.describe()}))


if __name__ == "__main__":
    main()
