"""Simulated distillation: what SH/T 0558 and both methods of GOST R 56720 share. Private."""
