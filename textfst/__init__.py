"""Text classification by a sparse Bayesian GLM with a skew Student-t link."""

__version__ = "1.0.0"
