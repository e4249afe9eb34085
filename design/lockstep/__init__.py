"""Orders of gates for rounds in which all ancillas are reset together and read together."""
