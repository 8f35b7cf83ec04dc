"""Figure builders: results in, Plotly dictionaries out."""
