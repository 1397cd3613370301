"""The bootstrap: schemes for drawing samples, apart from the statistics computed on them."""
