"""Where the reference names `Standalone`."""

from homqec.decoders.interface.standalone import Standalone

__all__ = ["Standalone"]
