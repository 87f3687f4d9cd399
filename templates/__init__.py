"""The BUGS models, as Jinja templates."""
