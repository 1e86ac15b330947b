"""Speed and memory. Run each from the project's folder, as python -m benchmarks.core."""
