"""A file as a `Document`: its tables, listings and prose, with every number at its place."""

from spreplicate.audit.source.formats import is_document, read_document

__all__ = ["is_document", "read_document"]
