"""The paper's step 1: m(S), the chance of the condition at each score."""
