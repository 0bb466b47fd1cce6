"""How functions are compiled, and how the compiled code is cached."""
