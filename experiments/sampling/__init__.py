"""From points to counts: batches, pools, stopping rules and progress."""
