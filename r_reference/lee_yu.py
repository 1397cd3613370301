"""Our answers to the cases of lee_yu.R, under its names."""

from r_reference.common import estimates


def answer(given):
    return estimates(given.fit())
