"""Claims from printed output: one file for each format, all of which give the same `Reading`.

A number is read only where its quantity, term and model are plain. Any other is listed as unread, because a misread
number would become a false accusation.
"""

from spreplicate.audit.read.reading import PrintedModel, Reading, Unread, read_labels, read_printed, read_printed_file

__all__ = ["PrintedModel", "Reading", "Unread", "read_labels", "read_printed", "read_printed_file"]
