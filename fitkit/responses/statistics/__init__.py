"""The mathematics of a response: arrays in, frozen records out."""
