"""Sources of samples, all behind the `Adc` protocol."""
