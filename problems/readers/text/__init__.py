"""Tables as people type and export them: separators, headers and decimal marks."""
