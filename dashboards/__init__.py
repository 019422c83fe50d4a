"""Plotly figures and the HTML pages."""
