"""The wearing parts: their kinds, their precursors, and the advice that spares them."""
