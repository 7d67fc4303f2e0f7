"""What is said of a site’s summary, and of several sites together."""
