"""Reads what is asked of a model, such as a study's outputs, into records that hold no open syntax."""
