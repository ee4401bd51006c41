"""The page's sections. Each turns a Study into text, tables and figures."""
