"""From texts to the columns of a matrix. ``source.py`` defines what a source of columns does."""
