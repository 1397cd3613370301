"""What the studies' own code needs of their files: a model by its name, and numbers as they were printed.

A user's copy of a bundled study may lack a model or name it otherwise. The bundled study then supplies it.
"""

from spreplicate.audit.compute.lab import BUNDLED, Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.inputs.study_file import load_study
from spreplicate.audit.read.claims import Claim, read_claims
from spreplicate.errors import OptionError, check_choice


def stated(lab: Lab, model: str) -> Recipe:
    if model not in lab.recipes and lab.bundled is not None:
        lab.recipes = {**load_study(BUNDLED / lab.bundled).recipes, **lab.recipes}
    check_choice("A model that the bundled code needs", model, lab.recipes)
    return lab.recipes[model]


def _claims(lab: Lab) -> list[Claim]:
    folders = [lab.folder, *([BUNDLED / lab.bundled] if lab.bundled else [])]
    files = dict.fromkeys((folder / "claims.csv").resolve() for folder in folders)
    return [claim for file in files if file.is_file() for claim in read_claims(file)]


def printed_value(lab: Lab, model: str, quantity: str, term: str = "", where: str = "") -> float:
    """The first printing of a number, at a place whose name contains `where`."""
    for claim in lab.once("transcript", None, lambda: _claims(lab)):
        if (claim.model, *claim.cell) == (model, quantity, term) and where in claim.where:
            return claim.readings[0].value
    raise OptionError(f"The bundled code needs the printed {quantity} {term} of {model} in claims.csv.")
