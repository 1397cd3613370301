"""Our models as R code. The fixtures' driver and the export of studies both call R through this."""
