"""Counts on disk: sinter's CSV, the run's folder, and merging."""
