"""The dashboard: navigation, session state and shared widgets."""
