"""Which months a plant's records cover: gaps, and the last months that wait for their records."""
