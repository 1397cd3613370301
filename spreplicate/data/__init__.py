"""From files, formulas and tables to one aligned and validated design."""
