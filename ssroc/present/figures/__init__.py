"""Each figure is described once, then drawn by Plotly for screens or by Matplotlib for print."""
