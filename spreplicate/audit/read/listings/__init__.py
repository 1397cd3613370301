"""One small reader for each program, for the lines that it prints around its tables."""
