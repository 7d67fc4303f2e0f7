"""The paper's step 2: case and control masses, and the metrics that follow from them."""
