"""A study's journal, in the terms of its file."""
