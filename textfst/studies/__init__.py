"""The paper's two experiments: ``reuters``, and ``simulation`` against the ``rivals``."""
