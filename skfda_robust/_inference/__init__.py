"""Inference from the training data: bootstrap bands, tests of terms, and a simplified model."""
