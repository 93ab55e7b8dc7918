"""Fractional solvers: arrays and a rate program in, arrays out. They know nothing of epidemics."""
