"""The compiled moves over a layout, with its rates, backhaul and count of aircraft."""
