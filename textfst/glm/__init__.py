"""The sparse Bayesian GLM and its solvers. Knows nothing of text."""
