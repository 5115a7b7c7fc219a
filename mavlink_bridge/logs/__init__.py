"""Flight logs, each read as the MAVLink messages that its vehicles sent, or would have sent."""
