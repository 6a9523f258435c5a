"""Investment in production capacity, as optimal control (Forslid and Herzing, 2010)."""
