"""What the figures of a result are measured in, in the words of summaries and charts."""

# Totals over the horizon, by a result's `measure`.
UNITS = {"teu": "TEU", "capacity": "firm-periods of capacity"}

# Figures of a single period.
PERIOD_UNITS = {
    "teu": "expected utility per period",
    "high_service": "chance of high service",
    "health": "firms in the best state",
    "capacity_lost": "capacity lost, in firms",
}
