"""Our answers to the cases of bootstrap.R, under its names."""

import spreplicate as sp


def answer(given):
    options = given.options
    scheme, effects = options.get("scheme", "residual"), {"effects": options.get("effects", "pooled")}
    n = len(given.table)
    indices = given.draws[..., :n] % (2 if scheme == "wild" else n)
    if given.estimator == "bootstrap":
        lagged = [term.strip() for term in given.formula.partition("~")[2].split("+")]
        fit = given.fit(options["model"], **effects, durbin=lagged if options["model"] in ("sdm", "sdem") else False)
        result = sp.bootstrap(fit, reps=19, scheme=scheme, indices=indices[:, 0])
        return {"refits": result.draws.to_numpy().ravel(), "bootstrap_bse": result.bse.to_numpy()}
    tests = {
        method: sp.bootstrap_test(
            given.fit("ols", **effects),
            options["statistic"],
            method=method,
            reps=19,
            inner_reps=3,
            scheme=scheme,
            indices=indices[:, :levels],
        )
        for method, levels in (("single", 1), ("fast_double", 2), ("double", 4))
    }
    pvalues = {method: test.pvalue for method, test in tests.items()}
    return {"draws": tests["single"].draws, "second_level": tests["fast_double"].second_level, "pvalues": pvalues}
