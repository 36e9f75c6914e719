"""Labelling a pool of texts: what to show next, the answers, and learning from them. No HTTP."""
