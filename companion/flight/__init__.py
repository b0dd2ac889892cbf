"""One flight, from arming to landing: the service that coordinates it, and its parts."""
