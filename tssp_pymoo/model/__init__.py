"""Rack, orders, schedule and its physical check, in plain Python."""
