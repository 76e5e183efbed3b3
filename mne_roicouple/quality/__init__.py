"""What is wrong with a recording. Every detector lives here, once."""
