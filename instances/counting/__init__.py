"""Where to put traffic counters so that every path between two towns crosses one."""
