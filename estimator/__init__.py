"""What a computation costs: calibration, the error and machine models, and reports."""
