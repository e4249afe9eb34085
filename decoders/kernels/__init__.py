"""The Numba kernels of the decoders. They are imported when a model is compiled."""
