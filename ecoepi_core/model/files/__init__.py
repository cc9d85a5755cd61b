"""Models as TOML and SBML files."""
