"""Checked numbers, YAML and JSON, atomic writes, and memos."""
