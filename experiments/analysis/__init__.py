"""From counts to rates, curves, crossings and thresholds. No files, and no sampling."""
