"""Showing the steps of a derivative: as a table, a graph and a page."""
