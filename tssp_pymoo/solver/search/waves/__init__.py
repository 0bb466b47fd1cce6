"""The search of several aisles whose pallets are shared."""
