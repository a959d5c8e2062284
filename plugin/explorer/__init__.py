"""The window in which the statistics are seen and steered. It holds no mathematics."""
