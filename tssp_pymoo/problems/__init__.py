"""The pymoo problem, which is `TSSP` in `tssp.py`, with its encodings and the generator."""
