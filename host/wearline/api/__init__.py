"""The public calls for logs and converters, and their results with frames and figures."""
