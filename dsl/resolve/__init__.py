"""From syntax trees to a Spec: declarations, names and scenarios."""
