"""Order lists, rack files and schedules, in and out."""
