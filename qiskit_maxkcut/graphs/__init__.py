"""Graph files, named graphs, generators and girth."""
