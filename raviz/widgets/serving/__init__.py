"""The server, its page template and the landing page."""
