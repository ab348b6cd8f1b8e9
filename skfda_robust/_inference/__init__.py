"""What the training data say of a fitted model: bands, tests of terms, and a simpler model."""
