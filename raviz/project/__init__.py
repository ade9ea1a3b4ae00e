"""The design file, the chain of steps and saved projects."""
