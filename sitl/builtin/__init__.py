"""A small kinematic copter that speaks MAVLink as ArduCopter does. It has no sensors, estimator or controllers."""
