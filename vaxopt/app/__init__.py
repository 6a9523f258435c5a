"""The browser page. It knows the questions through the catalogue and their signatures alone."""
