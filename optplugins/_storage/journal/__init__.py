"""A study kept in an SQLite file: a log of every change, and a snapshot to open it quickly."""
