"""Whole publications: their text with its pages, and the result tables in it."""

from spreplicate.audit.propose.publication import SUFFIXES, Publication, is_document, read_publication

__all__ = ["SUFFIXES", "Publication", "is_document", "read_publication"]
