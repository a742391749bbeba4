"""The estimator and the sampler."""
