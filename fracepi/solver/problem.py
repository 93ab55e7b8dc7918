"""What a solver is given, and what it gives back."""

LOWEST_ORDER = 0.05
ORDER_SLACK = 1e-12  # a formula that touches a bound may pass it by rounding
