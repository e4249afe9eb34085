"""One module for each family of codes."""
