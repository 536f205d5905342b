"""Classical values and control flow, lowered to logic on single bits."""
