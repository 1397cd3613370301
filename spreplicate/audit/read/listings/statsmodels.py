"""The summary of statsmodels' least squares."""

import re

from spreplicate.audit.read.blocks import Dialect, Log
from spreplicate.audit.read.vocabulary import Labels

STATSMODELS = Dialect(
    "statsmodels",
    Labels(
        {
            "r2": "depvariable.*rsquared",
            "adj_r2": "model.*adjrsquared",
            "f": "(methodleastsquares)?fstatistic",
            "f_df": "dfmodel",
            "loglik": "time.*loglikelihood",
            "sigma2": "scale",
            "jarque_bera_p": "probjb",
            "condition_number": "condno|conditionno",
            "?": "omnibus|probomnibus|skew|kurtosis",
        }
    ),
)
_TITLE = re.compile(r"(\w+(?: \w+){0,3}) Regression Results|Results: (Ordinary least squares)")


def read(log: Log, at: int) -> int:
    line = log.lines[at]
    if title := _TITLE.fullmatch(line.words):
        if re.match(r"Dep\. Variable:|Model:", log.words(log.next_filled(at + 1) or at)):
            log.open(STATSMODELS, "ols" if title[1] == "OLS" or title[2] else "other")
            return 1
    elif response := re.match(r"Dep\. Variable: (\S+)", line.words):
        log.heading(STATSMODELS).response = response[1]
    elif log.current and log.current.dialect is STATSMODELS:
        if response := re.match(r"Dependent Variable: (\S+)", line.words):
            log.current.response = response[1]
        elif robust := re.match(r"Covariance Type: (HC\d)", line.words):
            log.current.settings["vcov"] = robust[1]
        elif note := re.match(r"\s*(?:\[\d\] .*|(?:Date|Time):\s+(?:\w{3}, \d+ \w+ \d+|[\d: -]+\d))", line.text):
            line.skip(*note.span())
    return 0
