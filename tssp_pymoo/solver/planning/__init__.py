"""What a planner asks for: solve and replan."""
