"""Mathematics with no input or output: GF(2), exact ranks, chain complexes, groups."""
