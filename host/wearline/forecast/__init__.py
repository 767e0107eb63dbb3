"""From one converter's damage to its lives, with the records of the result."""
