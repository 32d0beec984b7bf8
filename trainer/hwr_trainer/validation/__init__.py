"""Scores samples with members that were not trained on them, for tuning and calibration."""
