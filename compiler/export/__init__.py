"""Writing an encoded program out, gate by gate, for other tools."""
