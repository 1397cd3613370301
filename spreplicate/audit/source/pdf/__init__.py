"""A PDF file. It holds only characters and strokes at their places, so words, lines and tables are found from those."""

from spreplicate.audit.source.pdf.reading import pdf_document

__all__ = ["pdf_document"]
