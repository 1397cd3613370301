"""Spatial weights: the immutable type, its builders and its files."""
