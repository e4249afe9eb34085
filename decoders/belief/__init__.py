"""Min-sum with OSD, Relay-BP, and ldpc as a reference."""
