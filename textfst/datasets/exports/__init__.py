"""The layouts in which tools export their data, each turned into a plain table."""
