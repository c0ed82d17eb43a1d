"""Fills numba's cache once, so that parallel tests do not each compile the same kernels."""

from concurrent.futures import ProcessPoolExecutor

from gaitstream.estimators.methods import METHODS


def warm_up(method):
    METHODS[method].estimator.warm_up()


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(warm_up, METHODS))
