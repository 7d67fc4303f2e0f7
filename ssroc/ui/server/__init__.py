"""What the web server must do, and not do, with patient data. Only this uses Streamlit's private parts."""
