"""How ArduCopter moves and what it can store. The router and the judge both stand on this."""
