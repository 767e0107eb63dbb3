"""From bytes to checked samples. No sockets or ports."""
