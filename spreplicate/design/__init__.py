"""From a formula, a table and weights to aligned and validated arrays."""
