"""The live sources: the Pi's board, the simulator with a patient or a replay, and LSL streams."""
