"""Another maker's amplifier as a live source, through Lab Streaming Layer (LSL)."""
