"""Problems, angles, mixers, results and the checks that guard them."""
