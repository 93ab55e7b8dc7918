"""Questions asked of a scenario: thresholds, equilibria, method comparisons and uncertainty."""
