"""The parts of the Report page, and the downloads that other pages share."""
