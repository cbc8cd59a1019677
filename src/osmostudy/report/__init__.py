"""Tables, figures and the HTML report, all computed from records."""
