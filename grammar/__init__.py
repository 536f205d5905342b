"""Source text to logical program: the readers, the program itself and diagnostics."""
