"""Ways to sum field · exp(+j(ux + vy)), where x and y are positions times the wavenumber."""
