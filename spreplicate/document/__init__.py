"""Tables and text in four formats. Nothing here knows any statistics."""
