"""`hrecg verify`: test signals through the simulated chip and the pipeline."""
