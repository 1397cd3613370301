"""A study as an R script, and what that script says of our numbers."""
