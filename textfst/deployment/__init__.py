"""Shipping a model: a rule with a guarantee, and watching the texts that it meets."""
