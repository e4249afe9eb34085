"""Plumbing: specs, errors, files, compilation, caches and worker processes."""
