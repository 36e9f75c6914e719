"""Choosing the texts most worth labelling next. docs/labelling.md describes the method."""
