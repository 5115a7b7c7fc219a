"""Seeded benchmarks: `python3 run.py bench --help`. docs/benchmarks.md has the results."""
