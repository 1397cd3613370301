"""The one interpreter of tables. A number's meaning comes from its row, column, section, brackets and caption.

`grid` finds the labels of each number, `columns` and `subjects` say what those labels mean, `interpreter` puts the
meanings together, and `filing` gives the readings to their models.
"""
