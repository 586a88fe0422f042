"""The benchmarks, and the parts of them that the demo shares."""
