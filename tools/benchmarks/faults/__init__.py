"""The fault campaign: which flights to fly, and what they came to."""
