"""HTTP: one module a resource, with thin routes and their schemas."""
