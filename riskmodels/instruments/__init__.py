"""Bonds and loans: terms, cash flows and analytics."""
