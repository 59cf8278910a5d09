"""Readers of assemblies. Each fills a `CadAssembly`, which `statements` translates."""
