"""Government curves and spread curves by rating."""
