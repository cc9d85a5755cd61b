"""Stating a claim: the cases that it speaks of, its conditions, and its notation."""
