"""One problem family a file. A family is a dataclass whose fields are its config keys."""
