"""The `[model]` table of a run file, one module for each kind."""
