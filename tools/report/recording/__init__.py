"""The pictures in the report of a camera recording."""
