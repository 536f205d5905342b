"""OpenQASM 2 and 3. One reader serves both, from the syntax tree of the `openqasm3` package."""
