"""Junction temperatures from an operating point. No I/O."""
