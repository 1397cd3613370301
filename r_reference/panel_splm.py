"""Our answers to the cases of panel_splm.R, under its names."""

from r_reference.common import estimates


def answer(given, **held):
    fit = given.fit(**held)
    values = estimates(fit)
    if fit.effects in ("pooled", "random"):
        values["curvature_se"] = {name: values["bse"].pop(name) for name in ("rho", "lambda") if name in fit.terms}
    if fit.effects == "random":
        values["params"]["phi"], values["curvature_se"]["phi"] = fit.statistics["phi"], fit.statistics["phi_se"]
    if fit.effects == "unit":
        values["fixed_effects"] = fit.fixed_effects()["effect"][:6]
    return values
