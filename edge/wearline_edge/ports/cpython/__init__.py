"""The agent on CPython, with pyserial and paho-mqtt."""
