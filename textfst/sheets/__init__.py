"""Writing tables that spreadsheets open."""
