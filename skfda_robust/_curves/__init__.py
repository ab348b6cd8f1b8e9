"""One robust model of the curves, which gives distances, reasons and missing values."""
