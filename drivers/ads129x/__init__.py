"""A driver for the Texas Instruments ADS129x family."""
