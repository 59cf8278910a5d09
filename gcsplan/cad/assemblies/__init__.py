"""Readers of assemblies. Each fills an `Assembly` with parts and mates, which `writing` states."""
