"""Tables, statistics and figures from result folders."""
