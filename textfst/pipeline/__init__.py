"""From labelled texts to a trained, saved and evaluated classifier."""
