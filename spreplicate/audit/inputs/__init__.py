"""What goes into an audit: studies, claims and pasted output."""
