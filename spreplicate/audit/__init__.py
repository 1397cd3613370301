"""Auditing printed numbers: does this table follow from these data and, if not, why?"""

from spreplicate.audit.compute.lab import bundled_studies
from spreplicate.audit.engine import audit, export
from spreplicate.audit.inputs.study_file import load_study

__all__ = ["audit", "bundled_studies", "export", "load_study"]
