"""The general method: what an integrator does for any analysis."""
