"""The descriptions of a law that methods turn into generators."""
