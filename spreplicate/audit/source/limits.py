"""A document comes from someone else. Beyond these limits it is refused, before it can fill the memory or the day."""

from spreplicate.errors import DataError

MOST_PAGES = 1000
MOST_PAGE_CHARACTERS = 100_000
MOST_LINES = 200_000
MOST_CHARACTERS = 20_000_000
# Of a Word file's text once it is unpacked, without its pictures
MOST_UNPACKED_BYTES = 64 * 2**20
# Of elements, groups or environments within each other
MOST_DEPTH = 150
# Of LaTeX files that input each other
MOST_INPUT_DEPTH = 20
MOST_LATEX_CHARACTERS = 2_000_000
# Of the text that an author's own commands stand for, over all their uses
MOST_EXPANDED_CHARACTERS = 500_000
MOST_COLUMNS = 2000
# Of one table, counting the blank ones
MOST_CELLS = 2_000_000


class OverLimitError(DataError):
    """Its message lacks the file's name, which `read_document` puts before it."""


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise OverLimitError(f"it is over the limit of {limit:,} {what}. Keep only the part with the results.")


def check_depth(depth: int) -> None:
    check_limit(depth, MOST_DEPTH, "parts nested in each other")
