"""The routes, a module for each resource. `app` puts them together."""
