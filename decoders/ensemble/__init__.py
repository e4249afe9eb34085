"""The ensemble: sides, beliefs, ordered statistics and breeding, on whole models and regions."""
