"""γ at temperature, for each phase."""
