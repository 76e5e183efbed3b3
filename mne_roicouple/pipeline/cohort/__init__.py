"""Many recordings: finding them, running them, and reading the results back."""
