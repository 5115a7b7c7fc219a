"""Each user's latitude and longitude, however the survey spells them."""
