"""How a rate depends on dose, temperature or substrate."""
