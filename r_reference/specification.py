"""Our answers to the cases of specification.R, under its names."""

import spreplicate as sp
from r_reference.common import outcome


def answer(given):
    if given.estimator == "durbin_lm_tests":
        return {key: outcome(test) for key, test in sp.durbin_lm_tests(given.fit("ols")).items()}
    fit = given.fit()
    if given.estimator == "ols":
        return {
            **{key: outcome(getattr(sp, key)(fit)) for key in ("white", "jarque_bera", "anderson_darling", "reset")},
            "reset_square": outcome(sp.reset(fit, powers=[2])),
            "condition_number": sp.condition_number(fit),
        }
    return {
        **{key: test.statistic for key, test in sp.joint_wald(fit).items()},
        "dense_common_factor": sp.common_factor(fit).statistic,
        "pseudo_r2": sp.pseudo_r2(fit)[["nagelkerke", "fitted", "reduced"]].to_dict(),
    }
