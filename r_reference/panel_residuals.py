"""Our answers to the cases of panel_residuals.R, under its names."""

import spreplicate as sp
from r_reference.common import outcome


def answer(given):
    if given.estimator == "bsjk_conditional":
        periods = given.table[given.about["time"]]
        early = given.fit("ols", given.table[periods.isin(periods.unique()[:4])])
        return {f"dense_{key}": test.statistic for key, test in sp.bsjk_tests(early).items()}
    within, pooled = given.fit("ols", effects="unit"), given.fit("ols")
    if given.estimator == "splm":
        return {
            "bsjk_joint": outcome(sp.bsjk_tests(pooled, conditional=False)["bsjk_joint"]),
            "rw_test": sp.rw_test(within, reps=19999, alternative="greater").pvalue,
        }
    by_period = sp.moran_by_period("y", given.table.assign(y=pooled.design.y.ravel()), given.w, **given.rows)
    return {
        "cd": outcome(sp.pesaran_cd(within)),
        "cd_local": outcome(sp.pesaran_cd(within, local=True)),
        "cd_pooled": outcome(sp.pesaran_cd(pooled)),
        "wooldridge": outcome(sp.wooldridge(within)),
        "wooldridge_difference": outcome(sp.wooldridge(within, method="difference")),
        "moran_by_period": by_period[["statistic", "expectation", "variance"]][:3].to_numpy(),
    }
