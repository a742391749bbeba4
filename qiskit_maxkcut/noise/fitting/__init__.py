"""Learn a device's noise from the shots of a few cheap circuits."""
