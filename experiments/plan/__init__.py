"""From a config to points. Everything that can be refused is refused here."""
