"""What every analysis builds on: the model as a map, its derivatives and its fixed points."""
