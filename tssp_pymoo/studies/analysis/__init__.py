"""What can be learnt from a study's runs."""
