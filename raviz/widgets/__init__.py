"""Dashboards for Jupyter and Voilà."""
