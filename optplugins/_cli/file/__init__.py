"""What a study's TOML file says, checked."""
