"""From labelled texts to a model. Start reading at ``run.py``."""
