"""Running on IBM devices, and on simulations of them: layout, rules, jobs and decoding."""
