"""Every figure, for the command, the demo and the benchmarks."""
