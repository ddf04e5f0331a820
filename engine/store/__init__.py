"""The SQLite store: its tables, opening it safely, and reading and writing it."""
