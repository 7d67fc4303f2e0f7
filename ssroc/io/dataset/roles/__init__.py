"""Which column is the patient id, the score and the label: evidence first, and then one decision."""
