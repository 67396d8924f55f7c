"""Self-diffusion along a boundary."""
