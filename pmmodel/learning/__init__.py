"""Lifetimes from a fleet's own history."""
