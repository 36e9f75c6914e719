"""The sparse Bayesian generalised linear model and its solvers. It knows nothing of text."""
