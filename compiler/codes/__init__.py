"""Classical and stabilizer codes. The compiler's Steane code is one of them."""
