"""Loans valued from the spreads of similar bonds."""
