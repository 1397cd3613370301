"""Benchmarks and simulation studies. Each module runs with python -m, and prints the table that the docs quote."""
