"""Checking that gadgets and programs do what they claim, and tolerate the faults they should."""
