"""Report folders and their pages."""
