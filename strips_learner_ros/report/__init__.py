"""Renders a learned model, or the verdict on a domain, as one self-contained HTML page."""
