"""Where the reference names `Decoder`."""

from homqec.decoders.interface.decoder import Decoder

__all__ = ["Decoder"]
