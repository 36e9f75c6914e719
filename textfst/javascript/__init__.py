"""A model as one JavaScript module."""
