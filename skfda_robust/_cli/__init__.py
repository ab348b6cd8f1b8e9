"""The command line: `commands` parses and runs, `specs` reads a model, `sheets` writes results."""
