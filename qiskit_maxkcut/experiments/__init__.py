"""An experiment, step by step: plan, prepare, run, score, mitigate, save and check."""
