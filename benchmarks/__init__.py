"""Speed and memory, each beside its goal. Run `python -m benchmarks [NAME ...]`."""
