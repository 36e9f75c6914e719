"""Choosing the texts most worth labelling next. docs/guide/labelling.md describes the method."""
