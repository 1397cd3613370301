"""Locating one slip in the data or the weights, from the digits that it moved."""
