"""Measuring the gadgets on the engine, to make the tables that the error model reads."""
