"""The pieces that dashboards are made of."""
