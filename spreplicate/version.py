"""The version, which every report and every JSON output carries."""

VERSION = "0.2.0"
SIGNATURE = f"spreplicate {VERSION}"
# The first keys of any JSON output. The schema changes only with a migration.
STAMP = {"schema": 1, "version": VERSION}
