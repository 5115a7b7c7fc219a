"""Proofs that no smaller fleet exists."""
