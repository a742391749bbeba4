"""The estimator, sampling and the cross-check between them."""
