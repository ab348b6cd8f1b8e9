"""Cross-validate several models on the same folds, and show which predicts best."""
