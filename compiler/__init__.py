"""Logical program to encoded program: codes, gadgets, schedules, counts and exports."""
