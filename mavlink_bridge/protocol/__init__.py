"""MAVLink's mission protocol, which moves missions and fences to and from a vehicle."""
