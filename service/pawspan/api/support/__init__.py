"""What the routes stand on: admission, errors, jobs, uploads and helper processes."""
