"""Life distributions, fitting and Monte Carlo."""
