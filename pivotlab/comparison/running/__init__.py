"""From names and files to measurements: contestants, problems and worker processes."""
