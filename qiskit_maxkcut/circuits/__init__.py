"""Gates, syntheses, ansatzes, observables and routing."""
