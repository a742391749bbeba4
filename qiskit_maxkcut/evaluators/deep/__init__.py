"""The compressed tree state: approximate cut fractions at depths past the exact formula."""
