"""Statistics, reproduction, calibration, reliability and Southwell analyses. Private."""
