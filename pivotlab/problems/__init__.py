"""Problem and result types, verification, file formats, generators and suites."""
