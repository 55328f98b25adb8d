"""From files to a measurement: readers, corrections, priors and simulated scans."""
