"""Tuning: propose candidates, cross-validate them, and give each its share of the model."""
