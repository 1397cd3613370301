"""From a user's files to a study. A document's models are proposed by many sources, and verified by its own numbers."""
