"""One module for each file format. `reading.FORMATS` lists them."""
