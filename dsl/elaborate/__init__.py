"""From a Spec to a Program. This is the only place that gives syntax trees their meaning."""
