"""The command line. It knows no question by name, and imports a question only when it is asked."""
