"""The only code that knows which Python it runs on."""
