"""What leaves raviz: exports and the report."""
