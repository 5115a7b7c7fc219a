"""The question of one moment: what is each aircraft doing, and who is served now?"""
