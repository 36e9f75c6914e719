"""Two ways to fit every label, ``full`` and ``shortlists``. ``fitter.py`` has their protocol."""
