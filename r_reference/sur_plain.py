"""Our answers to the cases of sur_plain.R, under its names."""

from r_reference.common import system_values


def answer(given):
    first, second = (formula.partition("~")[0].strip() for formula in given.about["formulas"][:2])
    restrictions = [({(first, "Intercept"): 1, (second, "Intercept"): -1}, 0)] if "restricted" in given.options else []
    return system_values(given.sur(method=given.options["method"], restrictions=restrictions))
