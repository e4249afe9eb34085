"""Long memories: finding time, choosing windows, and sliding them."""
