"""Limits: small frozen objects that state themselves in cvxpy and measure plain weights."""
