"""Discover the types of objects where the vocabulary gives none."""
