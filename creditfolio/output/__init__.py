"""Results as files: tables, plots, the record of a run and the report."""
