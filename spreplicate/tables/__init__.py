"""Reading users' files into DataFrames, and taking columns from them."""
