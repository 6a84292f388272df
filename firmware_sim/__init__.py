"""A simulated ADS129x, and the body on its inputs."""
