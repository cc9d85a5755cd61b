"""Deciding a claim: a proof by signs, or a search for a counterexample that is verified in high precision."""
