"""All that depends on what a particular earlier release did. It runs only for stored rows."""
