"""Seeded benchmarks: `python3 run.py bench --help`. docs/evidence.md has the results."""
