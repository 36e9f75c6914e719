"""The libraries that can run an encoder. ``BACKENDS`` in ``loading.py`` lists them."""
