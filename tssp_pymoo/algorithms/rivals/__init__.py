"""The paper's rivals of IDBO, and random search."""
