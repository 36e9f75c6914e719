"""The routes of ``textfst label``, and what its page is told."""
