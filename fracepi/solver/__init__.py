"""Fractional solvers: arrays and a rate program in, arrays out."""
