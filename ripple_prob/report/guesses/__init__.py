"""The part of a report that follows the ranges in a model, under either rule."""
