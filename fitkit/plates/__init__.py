"""From wells to what is fitted: background, growth, phases and the rate over time."""
