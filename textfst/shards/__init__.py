"""Labelling or filtering a corpus of many files, called shards, on this machine or a cluster."""
