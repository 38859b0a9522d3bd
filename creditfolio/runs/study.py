"""The `[study]` table."""

from creditfolio.runs.fields import Section


class StudySettings(Section):
    """The settings of `[study]`."""
