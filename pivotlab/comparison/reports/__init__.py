"""Tables, figures and documents, for comparisons and studies alike."""
