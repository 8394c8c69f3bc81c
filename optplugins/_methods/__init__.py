"""The registry, and one module or folder per method with what only that method uses."""
