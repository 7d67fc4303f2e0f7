"""The parts of the talk."""
