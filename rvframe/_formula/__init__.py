"""From a function or text to a graph, and from a graph to values and proved bounds."""
