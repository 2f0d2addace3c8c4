"""Records to findings, and to the project-years that those findings hold."""
