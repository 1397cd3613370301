"""Our answers to the cases of instrumental.R, under its names."""

from r_reference.common import estimates


def answer(given):
    values = estimates(given.fit())
    values["bse"].pop("lambda", None)
    return values
