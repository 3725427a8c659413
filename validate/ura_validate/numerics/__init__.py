"""What every block builds on: compiled kernels, linear algebra and seeded draws."""
