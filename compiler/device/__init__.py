"""Lowering an encoded program to what a device can run: no loops, and decoding left for later."""
