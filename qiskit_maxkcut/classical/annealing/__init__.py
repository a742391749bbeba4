"""The parts of `anneal`: replicas in SIMD lanes, temperatures, crossover and peeling."""
