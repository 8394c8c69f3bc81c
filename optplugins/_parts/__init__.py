"""Parts that several algorithms share. Like them, these see only the unit cube."""
