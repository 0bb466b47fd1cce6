"""The pymoo problem, its encodings, its greedy start and the generator."""
