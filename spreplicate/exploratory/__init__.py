"""Exploratory statistics of a variable on a map, global and local."""
