"""Making a study's runs, and knowing which are made already."""
