"""The tags by which a noiseless circuit speaks to a noise model."""

NOISELESS = "noiseless"  # On instructions that stay perfect, and take no time.
DATA_NOISE = "data_noise"  # On the identity gate that marks where data qubits suffer.
