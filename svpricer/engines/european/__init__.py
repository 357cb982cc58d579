"""European options: the methods that price them in batches, and their Greeks."""
