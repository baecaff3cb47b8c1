"""Vehicle routing with any mix of windows, fleets, depots, trips, periods and resources."""
