"""An open high-resolution ECG instrument."""
