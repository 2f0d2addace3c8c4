"""Doubts what a verifier would doubt. It raises items for a person, and changes no figure."""
