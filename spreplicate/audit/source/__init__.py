"""A file as a `Document`: its tables, listings and prose, with every number at its place."""
