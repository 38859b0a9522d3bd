"""Discount functions, risk-neutral default curves and recoveries from prices (Kariya 2013)."""
