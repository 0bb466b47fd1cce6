"""The pymoo problem, its encodings and the compiled decoder."""
