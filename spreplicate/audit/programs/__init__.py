"""The programs whose output the audit knows, one file each. Where several fit a table equally, the first is named."""

from spreplicate.audit.programs import (
    elhorst,
    eviews,
    geoda,
    lesage,
    plm,
    sdpdmod,
    spatialreg,
    sphet,
    splm,
    spreg,
    spreg_panels,
    spss,
    spsur,
    stata,
    stata_panels,
    statsmodels,
    xsmle,
)
from spreplicate.audit.programs.program import Program

PROGRAMS: tuple[Program, ...] = (
    spatialreg.PROGRAM,
    splm.PROGRAM,
    plm.PROGRAM,
    spsur.PROGRAM,
    sdpdmod.PROGRAM,
    geoda.PROGRAM,
    stata_panels.PROGRAM,
    stata.PROGRAM,
    spreg.PROGRAM,
    sphet.PROGRAM,
    statsmodels.PROGRAM,
    spreg_panels.PROGRAM,
    xsmle.PROGRAM,
    elhorst.PROGRAM,
    lesage.PROGRAM,
    spss.PROGRAM,
    eviews.PROGRAM,
)
# Other names by which a study may know them
_ALIASES = {"r": "spatialreg", "spdep": "spatialreg", "plm": "splm", "pysal": "spreg"}
SOFTWARE = (*dict.fromkeys(program.key for program in PROGRAMS), *_ALIASES)
PROGRAM_QUANTITIES = frozenset(name for own in PROGRAMS for variant in own.defining for name in variant.readers)


def key_of(software: str) -> str:
    return _ALIASES.get(software.casefold(), software.casefold())


def recognised(text: str) -> tuple[str, ...]:
    """The keys of the programs whose output the text holds."""
    return tuple(dict.fromkeys(program.key for program in PROGRAMS if program.printed(text)))
