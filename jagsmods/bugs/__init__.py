"""The BUGS language: from a template to text, to a syntax tree, to a graph of densities. It knows no sampler."""
