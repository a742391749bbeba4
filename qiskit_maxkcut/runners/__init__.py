"""What a ``backend`` argument stands for: Aer, our sampler, IBM's runtime, or any other."""
