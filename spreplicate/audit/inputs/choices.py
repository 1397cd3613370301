"""The weights and the rows that a work may have used, for its numbers to choose among."""

from spreplicate.audit.inputs.choice import Choice
from spreplicate.audit.inputs.row_choices import row_choices
from spreplicate.audit.inputs.weights_choices import weights_choices

__all__ = ["Choice", "row_choices", "weights_choices"]
