"""Results as files: tables, plots and the HTML page."""
