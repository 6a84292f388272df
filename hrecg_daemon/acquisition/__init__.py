"""From the chip, real or simulated, to numbered blocks of samples."""
