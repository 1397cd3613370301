"""Our answers to the cases of mapped.R, under its names."""

from r_reference.common import estimates, with_groups

CURVED = ("rho", "lambda", "alpha", "psi", "phi")


def answer(given):
    fit = given.fit(table=with_groups(given))
    values = estimates(fit)
    if fit.statistics.get("phi"):
        values["params"]["phi"], values["bse"]["phi"] = fit.statistics["phi"], fit.statistics["phi_se"]
    if given.spec["fit"]["rough"]:
        values["curvature_se"] = {name: values["bse"].pop(name) for name in CURVED if name in values["bse"]}
    if given.estimator == "mess":
        values["impacts"] = fit.impacts()[["direct", "indirect", "total"]].to_numpy().T
    return values
