"""Our answers to the cases of large.R, under its names."""

from r_reference.common import estimates


def answer(given):
    fit = given.fit(vcov="observed", exact_traces=True)
    return estimates(fit) | {"series_impacts": fit.impacts()["direct"] if given.estimator == "sar" else None}
