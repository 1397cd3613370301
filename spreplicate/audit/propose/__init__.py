"""Whole publications: their text with its pages, and the result tables in it."""

from spreplicate.audit.propose.publication import Publication, read_publication
from spreplicate.audit.source import SUFFIXES, is_document

__all__ = ["SUFFIXES", "Publication", "is_document", "read_publication"]
