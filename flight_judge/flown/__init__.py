"""The question of a whole flight: did the fleet do what was planned?"""
