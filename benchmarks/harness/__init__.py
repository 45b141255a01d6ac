"""What the benchmarks share: their options, timing, memory, and the comparison with DEAP."""
