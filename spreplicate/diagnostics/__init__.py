"""Tests of dependence, of specification and of residuals."""
