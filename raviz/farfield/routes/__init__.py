"""Ways to sum field · exp(+j(ux + vy)), where x and y are positions times the wavenumber.

`direct`, `fft` and FINUFFT's two types are the paper's engines. Those of `products` are ours, and each says how
much it gains on one of the paper's cases: `python -m benchmarks far_field` measures that.
"""
