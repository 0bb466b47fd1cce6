"""Learning to dispatch: what an agent sees of a decision, and the environment that it acts in."""
