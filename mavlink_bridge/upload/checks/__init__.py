"""The rules that a vehicle must meet before it is given its part in a plan. Each only reads what was reported."""
